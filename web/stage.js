// The built page in real Chromium, on a plain server of its own. The tests and the benchmark share this.
import { execFileSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, normalize } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

/** @type {Record<string, string>} */
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };
const PACKET = 16384;

/** With `bitsASecond`, all its answers share a line of that speed, and each starts 20 ms late. */
export async function serve(bitsASecond = Infinity, folder = join(import.meta.dirname, "dist")) {
  /** @type {{ path: string, size: number }[]} */
  const served = [];
  let lineIsFree = 0;
  const server = createServer(async (request, response) => {
    const path = normalize(request.url?.split("?")[0] ?? "").replace(/\/$/, "/index.html");
    const bytes = await readFile(join(folder, path)).catch(() => undefined);
    if (!bytes) return void response.writeHead(404).end();
    served.push({ path, size: bytes.length });
    response.writeHead(200, { "content-type": TYPES[extname(path)] ?? "application/octet-stream" });
    if (bitsASecond === Infinity) return void response.end(bytes);
    await sleep(20);
    for (let start = 0; start < bytes.length; start += PACKET) {
      const packet = bytes.subarray(start, start + PACKET);
      lineIsFree = Math.max(lineIsFree, performance.now() - 5) + (8000 * packet.length) / bitsASecond;
      await sleep(lineIsFree - performance.now());
      response.write(packet);
    }
    response.end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve(undefined)));
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  return { address: `http://127.0.0.1:${port}/`, served, close: () => void server.close().closeAllConnections() };
}

export function launch() {
  const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  // Playwright would keep a hidden tab from being slowed down.
  const ignoreDefaultArgs = ["--disable-background-timer-throttling", "--disable-renderer-backgrounding"];
  return chromium.launch({ executablePath, ignoreDefaultArgs, args: ["--disable-gpu", "--disable-quic"] });
}

/** Runs in the page, before its own code: puts an analyser on what goes to the loudspeakers, as `tap`. */
export function tapTheOutput() {
  /** @param {BaseAudioContext} context */
  function tap(context) {
    const analyser = new AnalyserNode(context, { fftSize: 8192, smoothingTimeConstant: 0 });
    const level = () => {
      const wave = new Float32Array(analyser.fftSize);
      analyser.getFloatTimeDomainData(wave);
      return Math.max(...wave.map(Math.abs));
    };
    const key = () => {
      const bins = new Float32Array(analyser.frequencyBinCount);
      analyser.getFloatFrequencyData(bins);
      const hertz = (bins.indexOf(Math.max(...bins)) * context.sampleRate) / analyser.fftSize;
      return level() < 0.002 ? 0 : Math.round(69 + 12 * Math.log2(hertz / 440));
    };
    Object.assign(globalThis, { tap: { level, key } });
    return analyser;
  }
  /** @type {AnalyserNode | undefined} */
  let shared;
  AudioNode.prototype.connect = new Proxy(AudioNode.prototype.connect, {
    apply(connect, source, parameters) {
      const [target] = parameters;
      if (target instanceof AudioDestinationNode) Reflect.apply(connect, source, [(shared ??= tap(target.context))]);
      return Reflect.apply(connect, source, parameters);
    },
  });
}

/**
 * Puts a text in the place of the editor's.
 * @param {import("playwright-core").Page} page
 * @param {string} text
 */
export async function write(page, text) {
  await page.locator(".cm-content").focus();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText(text);
}
