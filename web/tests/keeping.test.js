import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { downloaded, drone, drop, enter, hears, inTheTerminal, pageTest, replayed, run, says, server, textOf, write } from "./support.js";

const linkTo = (text) => `${server.address}#session=${gzipSync(text).toString("base64url")}`;

pageTest("the text, the names and the journal outlive a reload, in silence", async (page) => {
  const text = `root = 10\n${drone("$root")} |> FLUTE`;
  await run(page, text);
  await hears(page, 76);
  await page.reload();
  assert.equal(await textOf(page), text);
  await says(page, "resumed from the journal");
  await enter(page, "root + 1", "11 : Int");
  assert.equal(await page.locator("#loops li").count(), 0);
  await enter(page, drone("$(root - 4)"));
  await hears(page, 69);
  await enter(page, ":stop", "stopped");
  const journal = String(await downloaded(page, "#journal"));
  assert.match(journal, /^\/\/ octave journal 3\n[^]*root = 10[^]*root - 4/);
  assert.deepEqual(await downloaded(page, "#take-mid"), replayed(journal, "take.mid"));
});

pageTest("another piece has a session of its own, and loses neither the edits nor the journal of the last", async (page) => {
  await write(page, `scale = /D 5 MAJ/\n${drone(5)}`);
  await page.click("#play");
  await hears(page, 69);
  await page.selectOption("#texts", "my-text.session");
  await write(page, drone(5));
  await page.click("#play");
  await hears(page, 67);
  assert.match(String(await downloaded(page, "#earlier-journal")), /D 5 MAJ/);
  await page.selectOption("#texts", "blue-hour.session");
  assert.match(await textOf(page), /D 5 MAJ/);
  await page.click("#revert");
  assert.match(await textOf(page), /Blue Hour/);
  await page.selectOption("#texts", "canon.oct");
  await page.click("#play");
  await page.locator("#tempo", { hasText: "126 bpm" }).waitFor();
  await page.locator(".sounding").first().waitFor();
});

pageTest("two tabs follow each other's edits, so neither undoes the other's", async (page) => {
  const other = await page.context().newPage();
  await other.goto(server.address);
  await write(other, "precious = 1");
  await page.locator(".cm-line", { hasText: "precious" }).waitFor();
  await page.locator(".cm-content").press("Control+End");
  await page.keyboard.type("2");
  await other.reload();
  assert.equal(await textOf(other), "precious = 12");
});

pageTest("a shared link neither plays nor replaces anything, and its text is never markup", async (page) => {
  const text = `// <img src=x onerror="document.title='markup'"> é🎵\n${drone(6)}\n<b>bold</b>`;
  await write(page, text);
  await page.click("#share");
  await page.locator("#banner").waitFor();
  const link = page.url();
  await write(page, "mine = 1");
  await page.goto("about:blank");
  await page.goto(link);
  await page.locator("#banner", { hasText: "came in a link" }).waitFor();
  assert.equal(await textOf(page), text);
  await enter(page, ":status", "0 voices");
  await page.click("#play");
  await hears(page, 69);
  await says(page, "line 3");
  assert.deepEqual([await page.title(), await page.locator("main img, #log .place b").count()], ["Octave", 0]);
  await page.click("#banner-button");
  assert.equal(await textOf(page), "mine = 1");
});

pageTest("a link that is broken or too long is refused with its reason", async (page) => {
  await write(page, "mine = 1");
  const cases = [
    [linkTo(drone(1)).slice(0, -6), "cut short"],
    [linkTo("1".repeat(20_000_000)), "64 KiB"],
    [`${server.address}#session=%%%`, "broken"],
    [linkTo(Buffer.from([0xff, 0xfe])), "broken"],
  ];
  for (const [link, reason] of cases) {
    await page.goto(link);
    await page.locator("#banner", { hasText: reason }).waitFor();
    assert.equal(await textOf(page), "mine = 1");
    await page.click("#banner-button");
  }
  await write(page, `// ${"many words ".repeat(6000)}`);
  await page.click("#share");
  await says(page, "64 KiB");
});

pageTest("a dropped MIDI file is imported, and a dropped sound is a sample", async (page) => {
  await drop(page, "old tune.mid", inTheTerminal(["build", "-o", "a.mid"], "a.oct", "tune = |:instrument=FLUTE: 6!400 |\nmain = tune", "a.mid"));
  await says(page, "imported 1 note from old tune.mid");
  await page.locator(".cm-line", { hasText: "FLUTE" }).waitFor();
  assert.equal(await page.inputValue("#texts"), "old tune.oct");
  await page.click("#play");
  await says(page, "old tune.oct");
  await hears(page, 69);
  await enter(page, ":stop");

  await page.selectOption("#texts", "my-text.session");
  await enter(page, 'sound("other")', "drop sound files on the page");
  await drop(page, "My Tone.WAV", inTheTerminal(["render", "-o", "a.wav"], "a.oct", 'main = "10" |> sound="sine" |> reverb=0', "a.wav"));
  await says(page, 'sound("my_tone")');
  await run(page, 'live a = sound("my_tone") |> speed=2\nsound("other")');
  await page.locator(".cm-lintRange-error", { hasText: "other" }).waitFor();
  assert.equal(await page.locator(".cm-lintRange-error").count(), 1);
  await run(page, 'live a = sound("my_tone") |> speed=2');
  await hears(page, 88);

  await drop(page, "noise.flac", Buffer.from("not a sound"));
  await says(page, "noise.flac is left out");
  await drop(page, "letter.pdf", Buffer.from("%PDF"));
  await says(page, "cannot import letter.pdf");
  await hears(page, 88);
});

pageTest("instruments that cannot be fetched are reported, and fetched the next time", async (page) => {
  await enter(page, "1", "1 : Int");
  await page.context().route("**/sounds/*", (route) => route.abort());
  await run(page, 'live a = "6" |> FLUTE');
  await says(page, "some sounds could not be fetched");
  await page.context().unrouteAll();
  await run(page, 'live a = "6 6" |> FLUTE');
  await hears(page, 69);
});
