// Colours a sample with the VS Code extension's grammar, in the engine that VS Code uses.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(new URL("../../editors/vscode/", import.meta.url));
const oniguruma = require("vscode-oniguruma");
const { Registry, INITIAL } = require("vscode-textmate");

await oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const registry = new Registry({ onigLib: Promise.resolve(oniguruma), loadGrammar: async () => require("./grammar.json") });
const grammar = await registry.loadGrammar("source.octave-music");

const sample = ['live a = "bd*2 $(f(1))" |> gate=50 // why', 'live b = "hh', "live c = |:: o'1.. KICK.. |", ":mute c"];
const scopes = new Map();
let state = INITIAL;
for (const line of sample) {
  const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
  tokens.forEach((token) => scopes.set(line.slice(token.startIndex, token.endIndex), token.scopes.at(-1)));
  state = ruleStack;
}

const wanted = {
  live: "keyword.control",
  bd: "support.constant",
  f: "entity.name.function",
  gate: "variable.other.property",
  50: "constant.numeric",
  "// why": "comment.line.double-slash",
  c: "variable.other",
  "o'": "keyword.operator.qualifier",
  KICK: "support.constant",
  ":mute": "keyword.control.directive",
};
for (const [word, scope] of Object.entries(wanted)) {
  assert.equal(scopes.get(word), `${scope}.octave-music`, word);
}
console.log("the grammar: ok");
