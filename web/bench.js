// Measures the built page in Chromium, and prints the figures as JSON: node bench.js OCTAVE PEER_FOLDER
import { readdirSync } from "node:fs";
import { compareWithTheTerminal } from "./conformance.js";
import { launch, serve, tapTheOutput, write } from "./stage.js";

const LINE = 10_000_000;
const ROUNDS = 5;
const [octave = "octave", peerFolder] = process.argv.slice(2);
const browser = await launch();

/** @param {number[]} values */
const median = (values) => values.toSorted((first, second) => first - second)[values.length >> 1] ?? NaN;

/**
 * @template T
 * @param {number} speed
 * @param {(page: import("playwright-core").Page, served: { size: number }[]) => Promise<T>} measure
 * @param {string} [folder]
 */
async function inANewPage(speed, measure, folder) {
  const [server, context] = await Promise.all([serve(speed, folder), browser.newContext()]);
  await context.addInitScript(tapTheOutput);
  const page = await context.newPage();
  await page.goto(server.address);
  const found = await measure(page, server.served);
  await context.close();
  server.close();
  return found;
}

/** @param {string} [folder] */
function firstSound(folder) {
  return inANewPage(LINE, async (page, served) => {
    await page.click("#play");
    const heard = await page.waitForFunction("globalThis.tap?.level() > 0.01 && performance.now()", null, { polling: 10 });
    return { seconds: Number(await heard.jsonValue()) / 1000, bytes: served.reduce((sum, { size }) => sum + size, 0) };
  }, folder);
}

async function firstSoundsInTurn() {
  const [ours, theirs] = [[await firstSound()], [await firstSound(peerFolder)]];
  while (ours.length < ROUNDS) {
    ours.push(await firstSound());
    theirs.push(await firstSound(peerFolder));
  }
  return [ours, theirs].map((rounds) => ({
    seconds: median(rounds.map((round) => round.seconds)),
    bytes: median(rounds.map((round) => round.bytes)),
  }));
}

/** @param {string} name */
function whileTyping(name) {
  return inANewPage(LINE, async (page) => {
    await page.selectOption("#texts", name);
    await page.click("#play");
    await page.waitForFunction("globalThis.tap?.level() > 0.001");
    await page.locator(".cm-content").press("Control+End");
    for (const end = Date.now() + 60_000; Date.now() < end; ) {
      await page.keyboard.type('\nlive more = "1 3 5" |> fast(2)', { delay: 110 });
    }
    const [late = 0, lost = 0] = (await page.textContent("#losses"))?.match(/\d+/g)?.map(Number) ?? [];
    return { name, late, lost, complaints: await page.locator("#log .error, #log .warning").count() };
  });
}

function keyToErrors() {
  const lines = (/** @type {number} */ index) => [
    `tune${index} = |:instrument=FLUTE: 1.. 3... 5... $(for n in 1~<5 loop n... end) 8. |`,
    `riff${index} = "<1 3> [5 8]*2 ~ 4?" |> off(1/8, up(2)) |> sound="saw" |> lowpass=slow(sine(300, 900), 4)`,
  ];
  return inANewPage(Infinity, async (page) => {
    await write(page, Array.from({ length: 100 }, (_, index) => lines(index)).flat().join("\n"));
    await page.locator(".is-variable").first().waitFor();
    const times = [];
    for (let turn = 0; turn < 60; turn++) {
      const timing = await page.evaluateHandle((isWanted) => {
        let pressed = 0;
        addEventListener("keydown", (event) => (pressed = event.timeStamp), { once: true, capture: true });
        const taken = new Promise((resolve) => {
          const watch = new MutationObserver(() => {
            if (Boolean(document.querySelector(".cm-lintRange-error")) !== isWanted) return;
            watch.disconnect();
            resolve(performance.now() - pressed);
          });
          watch.observe(document.body, { subtree: true, childList: true });
        });
        return { taken };
      }, turn % 2 === 0);
      await page.keyboard.press(turn % 2 === 0 ? ")" : "Backspace");
      const taken = Number(await timing.evaluate((own) => own.taken));
      if (turn % 2 === 0) times.push(taken);
      await page.waitForTimeout(60 + ((turn * 37) % 240));
    }
    return { median: median(times), worst: Math.max(...times) };
  });
}

const sets = [];
const [[first, peer], errors] = [await firstSoundsInTurn(), await keyToErrors()];
const cases = await inANewPage(Infinity, (page) => compareWithTheTerminal(page, octave));
for (const name of readdirSync(new URL("../sessions", import.meta.url)).filter((own) => own.endsWith(".session"))) {
  sets.push(await whileTyping(name));
}
await browser.close();
console.log(JSON.stringify({ first, peer, errors, cases, sets }));
