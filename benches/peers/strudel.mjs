// Times Strudel, as a black box: strudel.mjs FOLDER BARS EXPRESSION prints the notes and the seconds that they took.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const [folder, bars, expression] = process.argv.slice(2);
const entry = createRequire(`${folder}/`).resolve("@strudel/mini/dist/index.mjs");
const { mini } = await import(pathToFileURL(entry).href);
const pattern = new Function("mini", `return ${expression}`)(mini);

/** @param {number} count */
function notesIn(count) {
  let notes = 0;
  for (let bar = 0; bar < count; bar++) {
    for (const event of pattern.queryArc(bar, bar + 1)) {
      notes += Number(event.hasOnset());
    }
  }
  return notes;
}

// The first round lets the compiler warm up.
notesIn(Number(bars));
const started = performance.now();
const notes = notesIn(Number(bars));
console.log(notes, (performance.now() - started) / 1000);
