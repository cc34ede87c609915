import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, serve, tapTheOutput, write } from "../stage.js";

export { write };
export const server = await serve();
const browser = await launch();
after(async () => {
  await browser.close();
  server.close();
});

/** A test in a browser with nothing stored. The page must throw no error, and ask nothing of any other server. */
export function pageTest(title, run, { before, ...options } = {}) {
  test(title, { timeout: 120_000 }, async () => {
    const context = await browser.newContext(options);
    const troubles = [];
    context.on("weberror", (error) => troubles.push(error.error()));
    context.on("request", (request) => {
      if (!request.url().replace("blob:", "").startsWith(server.address)) troubles.push(request.url());
    });
    await context.addInitScript(tapTheOutput);
    if (before) await context.addInitScript(before);
    const page = await context.newPage();
    try {
      await page.goto(server.address);
      await run(page);
      assert.deepEqual(troubles, []);
    } catch (error) {
      console.error(await page.locator("#log").textContent());
      throw error;
    } finally {
      await context.close();
    }
  });
}

/** A held sine on this degree, with no room around it. */
export const drone = (degree) => `live a = "${degree}" |> sound="sine" |> reverb=0`;

export const hears = (page, key) => page.waitForFunction((key) => globalThis.tap?.key() === key, key, { polling: 20 });

export const says = (page, text) => page.locator("#log > *", { hasText: text }).first().waitFor();

export async function run(page, text) {
  await write(page, text);
  await page.keyboard.press("Control+Enter");
}

export async function enter(page, line, answer) {
  await page.fill("#line", line);
  await page.press("#line", "Enter");
  if (answer) await page.locator("#log > :not(.typed)", { hasText: answer }).first().waitFor();
}

export async function downloaded(page, button) {
  await page.getByRole("button", { name: "Files" }).click();
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return readFileSync(await download.path());
}

export async function drop(page, name, bytes) {
  await page.evaluate(([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.querySelector(".cm-content").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  }, [name, [...bytes]]);
}

export const textOf = (page) => page.locator(".cm-line").allTextContents().then((lines) => lines.join("\n"));

/** What the `octave` command writes as `output` when it is given a file; nothing if it fails. */
export function inTheTerminal(words, name, text, output) {
  const folder = mkdtempSync(join(tmpdir(), "octave-"));
  try {
    writeFileSync(join(folder, name), text);
    execFileSync(process.env.OCTAVE, [...words, name], { cwd: folder, stdio: "pipe", env: { ...process.env, XDG_STATE_HOME: folder } });
    return output ? readFileSync(join(folder, output)) : Buffer.alloc(0);
  } catch (error) {
    if (error.status !== 1 && !String(error.path).endsWith(output)) throw error;
    return error.status === 1 ? undefined : Buffer.alloc(0);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const replayed = (journal, name) => inTheTerminal(["repl", "--offline"], "journal.session", `${journal}:take ${name}\n`, name);
