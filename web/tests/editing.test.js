import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { drone, enter, hears, pageTest, says, textOf, write } from "./support.js";

pageTest("errors, colours, completion and hovers are the language server's", async (page) => {
  await write(page, 'root = 3\nx = div(1, root - 3)\n"é bd" |> ');
  await page.locator(".is-variable", { hasText: "root" }).first().waitFor();
  await page.locator(".is-function", { hasText: "div" }).waitFor();
  await page.locator(".cm-lintRange-error", { hasText: "div" }).waitFor();
  await page.keyboard.type("palin");
  await page.getByRole("option", { name: "palindrome" }).waitFor();
  // The list ignores keys for a moment after it opens.
  await page.waitForTimeout(200);
  await page.keyboard.press("Tab");
  assert.match(await textOf(page), /\|> palindrome$/);
  await page.locator(".is-variable").first().hover();
  await page.locator(".explanation", { hasText: "root : Int = 3" }).waitFor();
  await page.keyboard.press("Control+i");
  await says(page, "palindrome(");
});

pageTest("a runaway text keeps no later error from being shown", async (page) => {
  await write(page, "n = len([for i in 0~<9000000 loop i * i % 7 + i % 5 end]) ".repeat(100));
  await page.waitForTimeout(400);
  await page.keyboard.insertText("\nnobody");
  await page.locator(".cm-lintRange-error", { hasText: "nobody" }).waitFor();
});

pageTest("the keyboard alone reaches everything, and is caught nowhere", async (page) => {
  await write(page, `${drone(6)}\n:scene save one`);
  await page.keyboard.press("Control+Enter");
  await hears(page, 69);
  await page.locator("#play").focus();
  const reached = [];
  for (let count = 0; count < 20; count++) {
    await page.keyboard.press("Tab");
    reached.push(await page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent.slice(0, 20)));
  }
  for (const wanted of ["Stop", "Text to edit", "Share", "Music", "Undo", "Mute a", "Solo a", "Level of a", "one", "Command or entry"]) {
    assert.ok(reached.includes(wanted), `${wanted} is not among ${reached}`);
  }
});

const axe = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

for (const colorScheme of ["light", "dark"]) {
  for (const width of [1280, 320]) {
    const check = async (page) => {
      await page.click("#play");
      await page.locator(".sounding").first().waitFor();
      for (const line of [":scene save one", ":after 90 :mute bass", ":solo beat", "1 +* 2", ":fade bass 50"]) await enter(page, line);
      await says(page, "bass: at 50%");
      // Axe needs a page that stands still, here with a word lit.
      await page.waitForFunction(() => document.querySelector(".sounding") && (globalThis.requestAnimationFrame = () => 0), null, { polling: 10 });
      await page.evaluate(axe);
      for (const open of [undefined, "Files", "MIDI", "Share"]) {
        if (open) await page.getByRole("button", { name: open, exact: true }).press("Enter");
        const { violations } = await page.evaluate(() => globalThis.axe.run());
        assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`), []);
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
        await page.keyboard.press("Escape");
      }
    };
    pageTest(`in ${colorScheme} at ${width} pixels, axe finds nothing and nothing overflows`, check, { colorScheme, viewport: { width, height: 800 } });
  }
}
