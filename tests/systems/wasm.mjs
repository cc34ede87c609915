// The engine with no machine: node wasm.mjs MODULE BINARY
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import { TextDecoder, TextEncoder } from "node:util";

const RATE = 44100;
const [modulePath, binary] = process.argv.slice(2).map((path) => resolve(path));
const compiled = new WebAssembly.Module(readFileSync(modulePath));
assert.deepEqual(WebAssembly.Module.imports(compiled), []);

function start(script) {
  const engine = new WebAssembly.Instance(compiled).exports;
  const buffer = (size) => {
    const address = engine.buffer(size);
    return new Uint8Array(engine.memory.buffer, address, size);
  };
  const call = (name, ...numbers) => {
    const succeeded = engine[name](...numbers);
    const bytes = buffer(engine.buffer_size()).slice();
    assert.ok(succeeded, new TextDecoder().decode(bytes));
    return bytes;
  };
  const font = readFileSync("assets/sounds.sf3");
  buffer(font.length).set(font);
  engine.load_font();
  buffer(script.length).set(script);
  call("run");
  return call;
}

function takeOfTheBinary(script) {
  const folder = mkdtempSync(join(tmpdir(), "octave-"));
  try {
    execFileSync(binary, ["repl", "--offline"], { cwd: folder, input: `${script}\n:take out.mid\n`, stdio: "pipe" });
    return new Uint8Array(readFileSync(join(folder, "out.mid")));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const scripts = readdirSync("sessions").filter((name) => name.endsWith(".session"));
for (const path of [...scripts.map((name) => `sessions/${name}`), "tests/release/3f80161/journal.session"]) {
  // The module has no files.
  const script = readFileSync(path, "utf8").replace(/^:(take|save) .*$/gm, "");
  assert.deepEqual(start(new TextEncoder().encode(script))("take"), takeOfTheBinary(script), path);
}

const frames = new Float32Array(start(new TextEncoder().encode("|:instrument=FLUTE, reverb=0: [].. A. |"))("fill", RATE).buffer);
const left = frames.filter((_, index) => index % 2 === 0);
assert.equal(left.length, RATE);
assert.ok(left.slice(0, RATE / 2).every((sample) => Math.abs(sample) < 1e-6), "the rest is silent");
const strength = (hertz) => {
  const sum = (wave) => left.reduce((total, sample, index) => total + sample * wave((2 * Math.PI * hertz * index) / RATE), 0);
  return Math.hypot(sum(Math.sin), sum(Math.cos));
};
const near = Array.from({ length: 200 }, (_, step) => 340 + step).map((hertz) => ({ hertz, strength: strength(hertz) }));
const strongest = near.reduce((best, next) => (next.strength > best.strength ? next : best));
assert.ok(Math.abs(strongest.hertz - 440) < 5 && strongest.strength > 10, JSON.stringify(strongest));
process.stdout.write(`wasm: ${scripts.length + 2} passed, 0 failed\n`);
