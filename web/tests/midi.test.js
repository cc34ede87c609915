// Web MIDI is a stand-in here, since a machine with no sound system has none.
import assert from "node:assert/strict";
import { enter, pageTest, run } from "./support.js";

function standIn() {
  const port = (id) => ({ id, name: id, state: "connected", sent: [], send(bytes, at) { this.sent.push({ bytes, at, now: performance.now() }); } });
  globalThis.ports = { synth: port("synth"), knobs: port("knobs") };
  const access = { outputs: new Map([["synth", globalThis.ports.synth]]), inputs: new Map([["knobs", globalThis.ports.knobs]]) };
  navigator.requestMIDIAccess = async () => access;
}

const isSent = (page, wanted) => page.waitForFunction((wanted) => globalThis.ports.synth.sent.some(({ bytes }) => bytes.join() === wanted), wanted.join());

pageTest("notes go out with timestamps, knobs come in, and no note is left hanging", async (page) => {
  await run(page, 'bpm = 240\nlive a = "1 3 5 8" |> FLUTE |> cutoff=knob(21, 0, 127)');
  await page.locator("#loops li").waitFor();
  await page.click("#midi-button");
  await page.selectOption("#midi-out", "synth");
  await page.selectOption("#midi-in", "knobs");
  await isSent(page, [0xc0, 73]);
  await page.evaluate(() => globalThis.ports.knobs.onmidimessage({ data: new Uint8Array([0xb3, 21, 99]) }));
  await isSent(page, [0xb0, 74, 99]);
  await page.waitForFunction(() => globalThis.ports.synth.sent.length > 30);
  await page.selectOption("#midi-out", "");
  await enter(page, ":stop", "stopped");
  const sent = await page.evaluate(() => globalThis.ports.synth.sent);
  const notes = sent.filter(({ bytes }) => bytes[0] === 0x90);
  const median = (values) => values.sort((first, second) => first - second)[values.length >> 1];
  assert.ok(Math.abs(median(notes.slice(1).map(({ at }, index) => at - notes[index].at)) - 250) < 15);
  assert.ok(median(notes.map(({ at, now }) => at - now)) > 0);
  assert.ok(sent.every(({ at }, index) => index === 0 || at >= sent[index - 1].at));
  for (const { bytes } of notes) assert.equal(sent.findLast((own) => own.bytes[0] < 0xa0 && own.bytes[1] === bytes[1]).bytes[0], 0x80);
}, { before: standIn });

pageTest("a browser with no Web MIDI says so", async (page) => {
  await page.click("#midi-button");
  await page.locator("#midi-state", { hasText: "no Web MIDI" }).waitFor();
}, { before: () => delete Navigator.prototype.requestMIDIAccess });
