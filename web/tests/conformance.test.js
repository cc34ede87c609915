import assert from "node:assert/strict";
import { compareWithTheTerminal } from "../conformance.js";
import { pageTest } from "./support.js";

pageTest("the conformance cases and the examples give the terminal's MIDI files, byte for byte", async (page) => {
  const { withMidi, differing } = await compareWithTheTerminal(page, process.env.OCTAVE);
  assert.ok(withMidi > 300);
  assert.deepEqual(differing, []);
});
