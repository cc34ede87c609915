// The conformance cases that need no file, and the examples, through the page's engine. The tests and the benchmark share this.
import { execFile } from "node:child_process";
import { mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** @typedef {{ title: string, name: string, text: string }} Case */
/** @typedef {{ isAccepted: boolean, midi: string }} Outcome */

const ROOT = join(import.meta.dirname, "..");

/** @returns {Promise<Case[]>} */
async function allCases() {
  const cases = [];
  for (const file of await readdir(join(ROOT, "tests/cases"))) {
    for (const block of (await readFile(join(ROOT, "tests/cases", file), "utf8")).split(/^=== /m).slice(1)) {
      const [title = "", ...lines] = block.trimEnd().split("\n");
      const text = lines.filter((line) => !line.startsWith("--- ")).join("\n") + "\n";
      if (!title.startsWith("tiny")) cases.push({ title, name: title.startsWith("build") ? "case.oct" : "case.session", text });
    }
  }
  for (const name of await readdir(join(ROOT, "sessions"))) {
    const text = await readFile(join(ROOT, "sessions", name), "utf8");
    cases.push({ title: name, name, text: name.endsWith(".oct") ? text : `${text}\n:take out.mid\n` });
  }
  return cases;
}

/**
 * @param {string} octave
 * @param {Case} own
 * @returns {Promise<Outcome>}
 */
async function inTheTerminal(octave, { name, text }) {
  const folder = await mkdtemp(join(tmpdir(), "octave-"));
  await writeFile(join(folder, name), text);
  const words = name.endsWith(".oct") ? ["build", name, "-o", "out.mid"] : ["repl", "--offline", name];
  /** @type {boolean} */
  const isAccepted = await new Promise((resolve) => execFile(octave, words, { cwd: folder }, (error) => resolve(!error)).stdin?.end());
  const midi = await readFile(join(folder, "out.mid"), "base64").catch(() => "");
  await rm(folder, { recursive: true });
  return { isAccepted, midi };
}

/**
 * Runs in the page, with a player's worker of its own.
 * @param {Case[]} cases
 */
async function inTheBrowser(cases) {
  const packed = await fetch("engine.bin");
  const module = await WebAssembly.compile(await new Response(packed.body?.pipeThrough(new DecompressionStream("gzip"))).arrayBuffer());
  const [worker, speaker] = [new Worker("player.js"), new MessageChannel().port1];
  worker.postMessage({ module, speaker }, [speaker]);
  /** @type {Outcome[]} */
  const outcomes = [];
  for (const { name, text } of cases) {
    let midi = "";
    worker.postMessage({ content: { call: "offline", name, text } });
    outcomes.push(await new Promise((resolve, reject) => {
      worker.onmessage = ({ data: { content, bytes } }) => {
        if (content.kind === "download" && content.name === "out.mid") midi = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
        if (content.kind === "offlineIsOver") resolve({ isAccepted: content.isAccepted, midi });
        if (content.kind === "panic") reject(new Error(`${content.message} in\n${text}`));
      };
    }));
  }
  return outcomes;
}

/**
 * Gives the count of cases, and the titles of those whose MIDI file or whose verdict is not the terminal's.
 * @param {import("playwright-core").Page} page
 * @param {string} octave
 */
export async function compareWithTheTerminal(page, octave) {
  const cases = await allCases();
  const outcomes = await page.evaluate(inTheBrowser, cases);
  const differing = [];
  for (const [index, own] of cases.entries()) {
    if (JSON.stringify(await inTheTerminal(octave, own)) !== JSON.stringify(outcomes[index])) differing.push(own.title);
  }
  return { count: cases.length, withMidi: outcomes.filter(({ midi }) => midi).length, differing };
}
