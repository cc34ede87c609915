import assert from "node:assert/strict";
import { downloaded, drone, enter, hears, pageTest, replayed, run, says, server, write } from "./support.js";

const SLOW = "len([for i in 0~<9000000 loop i * i % 7 + i % 5 end])";

pageTest("it opens on a piece, which plays with its words lit, from only the instruments that it needs", async (page) => {
  await page.getByRole("button", { name: "Play" }).click();
  await page.waitForFunction(() => globalThis.tap?.level() > 0.05);
  await page.locator(".sounding", { hasText: "bd" }).waitFor();
  await page.locator("#loops b", { hasText: "bells" }).waitFor();
  assert.deepEqual(await page.locator("#loops b").allTextContents(), ["beat", "bass", "stabs", "bells"]);
  assert.ok(new Set(server.served.map(({ path }) => path)).size < 40);
  await page.waitForFunction(() => document.querySelector("#roll").getContext("2d").getImageData(0, 0, 999, 999).data.some(Boolean));
  await page.keyboard.press("Control+.");
  await hears(page, 0);
  await page.locator("#no-loops").waitFor();
});

function watchTheRoll() {
  const pen = CanvasRenderingContext2D.prototype;
  const { clearRect, fill } = pen;
  pen.clearRect = function (...area) {
    globalThis.lastFrame = new Set();
    clearRect.apply(this, area);
  };
  pen.fill = function () {
    globalThis.lastFrame.add(this.fillStyle);
    fill.call(this);
  };
}

pageTest("the roll has a loop's notes in its colour from the first", async (page) => {
  await run(page, `bpm = 240\n${drone(1)}`);
  await hears(page, 60);
  await page.locator("#loops li").waitFor();
  await enter(page, ":stop");
  await page.locator("#no-loops").waitFor();
  await run(page, 'live b = "6 8" |> sound="sine" |> reverb=0');
  await hears(page, 72);
  const colour = await page.locator("#loops li").evaluate((row) => getComputedStyle(row).getPropertyValue("--colour"));
  assert.deepEqual(await page.evaluate(() => [...globalThis.lastFrame]), [colour]);
}, { before: watchTheRoll });

pageTest("a loop has its pitch, swaps, outlives a slip, and comes back with undo", async (page) => {
  await run(page, `bpm = 240\n${drone(6)}`);
  await hears(page, 69);
  await run(page, drone(10));
  await hears(page, 76);
  await run(page, `// A slip.\n${drone(1)} |> fsat(2)`);
  await says(page, "line 2");
  await says(page, "did you mean `fast`");
  assert.equal(await page.locator(".cm-lintRange-error").textContent(), "fsat");
  await hears(page, 76);
  await page.click("#undo");
  await hears(page, 69);
});

pageTest("Play with a slip leaves the music on, and without one has the text's own metre and tempo", async (page) => {
  await write(page, `root = 6\n\n${drone("$root")}`);
  await page.keyboard.press("Control+Enter");
  await says(page, "run those first, or press Play");
  await page.click("#play");
  await hears(page, 69);
  for (const line of [":bpm 300", ":set metre 7/8"]) await enter(page, line);
  await write(page, `${drone(10)} |> nope`);
  await page.click("#play");
  await says(page, "the music goes on");
  await page.locator("#tempo", { hasText: "300 bpm · 7/8" }).waitFor();
  await hears(page, 69);
  await write(page, drone(10));
  await page.click("#play");
  await hears(page, 76);
  await page.locator("#tempo", { hasText: "120 bpm · 4/4" }).waitFor();
});

pageTest("a paragraph runs alone, and its words stay lit where they have moved to", async (page) => {
  await run(page, `live b = "bd"\n\n${drone(5)}`);
  await hears(page, 67);
  assert.deepEqual(await page.locator("#loops b").allTextContents(), ["a"]);
  await page.keyboard.press("Control+Home");
  await page.keyboard.insertText("// 🎵\n\n");
  await page.locator(".cm-line:last-child .sounding", { hasText: "5" }).waitFor();
});

pageTest("mute, solo, level, scenes and cues are heard", async (page) => {
  await run(page, `bpm = 300\n${drone(6)}\n${drone(10).replace("a", "b")} |> vel(30)`);
  await hears(page, 69);
  await page.click("#save-scene");
  await page.getByRole("button", { name: "Mute a" }).click();
  await hears(page, 76);
  await page.getByRole("button", { name: "Mute a", pressed: true }).click();
  await hears(page, 69);
  await page.getByRole("button", { name: "Solo b" }).click();
  await hears(page, 76);
  await page.getByRole("slider", { name: "Level of b" }).press("Home");
  await hears(page, 0);
  await page.getByRole("button", { name: "scene1" }).click();
  await hears(page, 69);
  await enter(page, ":after 3 :mute a");
  await page.locator("#cues", { hasText: "in 3 bars" }).waitFor();
  await page.locator("#cues", { hasText: "in 1 bar:mute a" }).waitFor();
  await hears(page, 76);
});

pageTest("a script's waits keep no other entry waiting, and a stop ends the script", async (page) => {
  await write(page, `bpm = 240\n${drone(6)}\n:wait 8\n${drone(10)}\n:wait 400\nx = 77`);
  await page.click("#play");
  await hears(page, 69);
  await hears(page, 76);
  await enter(page, "1 + 1", "2 : Int");
  await page.click("#stop");
  await hears(page, 0);
  const journal = String(await downloaded(page, "#journal"));
  assert.match(journal, /reverb=0\n:wait 8\nlive a = "10"/);
  assert.doesNotMatch(journal, /77/);
});

pageTest("the loops play on through a runaway entry, which can be stopped", async (page) => {
  await run(page, `bpm = 480\n${drone("<6 10>")}`);
  await hears(page, 69);
  await enter(page, `n = ${SLOW} `.repeat(100));
  await page.locator("#busy").waitFor();
  for (const key of [76, 69]) await hears(page, key);
  await page.keyboard.press("Control+.");
  await says(page, "interrupted");
  for (const key of [76, 69]) await hears(page, key);
  await enter(page, "1 + 1", "2 : Int");
});

pageTest("a loop whose passes run away holds up no other", async (page) => {
  const stuck = `live b = |:volume=0: (if cycle == 0 then 1 else ${SLOW} % 2 + ${SLOW} % 2).. |`;
  await run(page, `bpm = 480\n${drone("<6 10>")}\n${stuck}`);
  await says(page, "the loop `b` repeats its last good pass");
  for (const key of [76, 69, 76, 69]) await hears(page, key);
});

pageTest("the deepest nesting and the limits give errors, and no crash", async (page) => {
  await enter(page, `${"(".repeat(190)}7${")".repeat(190)}`, "7 : Int");
  await enter(page, `${"[".repeat(5000)}7${"]".repeat(5000)}`, "200 levels");
  await enter(page, `"1"${" |> rev".repeat(190)}`, "Pattern[Int]");
  await enter(page, "|:: 1. * 100000000 |", "10 million");
  for (const line of [":port 1", ":link on", ":set clock on", ":watch a.oct"]) await enter(page, line);
  await enter(page, ":quit", "close the page");
  await enter(page, "40 + 2", "42");
  assert.doesNotMatch(await page.textContent("#log"), /met a bug/);
});

pageTest("it keeps time with no frames and no timers, as in a hidden tab", async (page) => {
  await run(page, `bpm = 480\n${drone("<6 10>")}`);
  await hears(page, 69);
  const session = await page.context().newCDPSession(page);
  await session.send("Debugger.enable");
  await session.send("Debugger.pause");
  await new Promise((resolve) => setTimeout(resolve, 3000));
  await session.send("Debugger.resume");
  await enter(page, ":stop", "stopped");
  const waits = [...String(await downloaded(page, "#journal")).matchAll(/^:wait (\d+)(?:\/(\d+))?/gm)];
  assert.ok(waits.reduce((beats, [, count, parts]) => beats + count / (parts ?? 1), 0) > 12);
  assert.doesNotMatch(await page.textContent("#losses"), /lost: [1-9]\d/);
});

pageTest("the take is the one that the terminal makes of the journal, as MIDI and as sound", async (page) => {
  await run(page, 'bpm = 300\nlive beat = "bd*2 sd?, hh*8"\nlive tune = "<1 3> 5 8 _" |> FLUTE |> delay=30');
  await page.locator("#position", { hasText: "Bar 2" }).waitFor();
  await enter(page, ":bpm 200", "200 bpm");
  await page.getByRole("slider", { name: "Level of tune" }).fill("40");
  await page.locator("#position", { hasText: "Bar 4" }).waitFor();
  await enter(page, ":stop", "stopped");
  const [journal, midi, sound] = [await downloaded(page, "#journal"), await downloaded(page, "#take-mid"), await downloaded(page, "#take-wav")];
  assert.ok(midi.length > 300);
  assert.deepEqual(midi, replayed(journal, "take.mid"));
  const [ours, theirs] = [sound, replayed(journal, "take.wav")].map((file) => new Int16Array(new Uint8Array(file.subarray(44)).buffer));
  const furthest = theirs.reduce((most, sample, index) => Math.max(most, Math.abs(sample - (ours[index] ?? 0))), 0);
  assert.ok(furthest < 30 && theirs.some((sample) => sample > 3000), `the samples differ by ${furthest}`);
});

pageTest("the tutorial is the terminal's, and every step of it runs", async (page) => {
  await page.click("#tutorial");
  for (let step = 1; step <= 15; step++) {
    await says(page, `Step ${step} of 15`);
    await page.waitForFunction(() => document.querySelector("#line").value !== "");
    await page.keyboard.press("Enter");
  }
  await says(page, "That is the whole tutorial");
  assert.equal(await page.locator("#log .error").count(), 0);
});
