// The texts that can be chosen: the examples, the musician's own, and those that came in a link or a file. Each is kept
// apart, so opening one never replaces another.

import { button, byId, part } from "./dom";
import type { Editor } from "./editor/editor";
import { fragmentOf, sharedBy } from "./link";
import { answer, complain } from "./log";
import { keep, keysAfter, recall, watch } from "./storage";

const FIRST = "blue-hour.session";
const OWN = "my-text.session";
const BLANK = '// Ctrl+Enter runs the paragraph at the cursor.\nlive beat = "bd sd"\n';

export class Texts {
  name = FIRST;
  private readonly select = byId("texts", HTMLSelectElement);
  /** Each text as it came. */
  private readonly originals = new Map([...Object.entries(EXAMPLES), [OWN, BLANK]]);
  /** For a browser that keeps nothing. */
  private readonly edited = new Map<string, string>();
  private isFollowing = false;

  constructor(private readonly editor: Editor) {
    const last = recall("current");
    this.open(last !== undefined && this.textOf(last) !== undefined ? last : FIRST);
    this.select.onchange = () => this.choose(this.select.value);
    editor.onEdit = () => this.save();
    button("revert").onclick = () => editor.replace(this.originals.get(this.name) ?? editor.text());
    button("share").onclick = () => void this.share();
    addEventListener("hashchange", () => void this.openLink());
    watch("text:", (name) => this.follow(name));
    void this.openLink();
  }

  /** Another tab has edited a text. If this one kept its older copy, its next edit would undo that. */
  private follow(name: string): void {
    this.edited.delete(name);
    if (name === this.name && this.textOf(name) !== this.editor.text()) {
      this.isFollowing = true;
      this.editor.replace(this.textOf(name) ?? "");
      this.isFollowing = false;
    }
    this.list();
  }

  private textOf(name: string): string | undefined {
    return this.edited.get(name) ?? recall(`text:${name}`) ?? this.originals.get(name);
  }

  private open(name: string): void {
    this.name = name;
    this.editor.open(name, this.textOf(name) ?? "");
    this.list();
  }

  private choose(name: string): void {
    this.leaveLink();
    this.open(name);
    keep("current", name);
  }

  private leaveLink(): void {
    part("banner").hidden = true;
    if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  }

  private list(): void {
    const isExample = (name: string) => Object.hasOwn(EXAMPLES, name);
    const group = (label: string, names: string[]) => {
      const element = Object.assign(document.createElement("optgroup"), { label });
      element.append(...names.map((name) => new Option(name, name)));
      return element;
    };
    const names = [...new Set([...this.originals.keys(), ...keysAfter("text:")])];
    this.select.replaceChildren(group("Yours", names.filter((name) => !isExample(name))), group("Examples", names.filter(isExample)));
    this.select.value = this.name;
    this.showRevert();
  }

  private showRevert(): void {
    button("revert").hidden = !Object.hasOwn(EXAMPLES, this.name) || EXAMPLES[this.name] === this.editor.text();
  }

  private save(): void {
    if (this.isFollowing) return;
    const text = this.editor.text();
    this.leaveLink();
    this.edited.set(this.name, text);
    keep(`text:${this.name}`, Object.hasOwn(EXAMPLES, this.name) && text === EXAMPLES[this.name] ? undefined : text);
    keep("current", this.name);
    this.showRevert();
  }

  /** Gives it a name that no other text has. */
  private admit(stem: string, ending: string, text: string): string {
    for (let number = 1; ; number++) {
      const name = `${stem}${number > 1 ? `-${number}` : ""}${ending}`;
      if ((this.textOf(name) ?? text) !== text) continue;
      this.originals.set(name, text);
      return name;
    }
  }

  openFile(fileName: string, text: string): void {
    const dot = fileName.lastIndexOf(".");
    this.choose(this.admit(fileName.slice(0, dot), fileName.slice(dot).toLowerCase(), text));
    this.save();
  }

  private showBanner(text: string, label: string, act: () => void): void {
    part("banner").hidden = false;
    part("banner-text").textContent = text;
    Object.assign(button("banner-button"), { textContent: label, onclick: act });
  }

  private async openLink(): Promise<void> {
    if (location.hash.length <= 1) return;
    const before = this.name;
    try {
      const { isProgram, text } = await sharedBy(location.hash);
      if (text === this.editor.text()) return;
      this.open(this.admit("shared", isProgram ? ".oct" : ".session", text));
      const note = "This text came in a link. It plays when you press Play, and your own work is as you left it.";
      this.showBanner(note, `Back to ${before}`, () => this.choose(before));
    } catch (error) {
      const why = error instanceof Error ? error.message : String(error);
      this.showBanner(`This link cannot be opened: ${why}. Your own work is as you left it.`, "Close", () => this.leaveLink());
    }
  }

  private async share(): Promise<void> {
    try {
      const fragment = await fragmentOf({ isProgram: this.name.endsWith(".oct"), text: this.editor.text() });
      history.replaceState(null, "", fragment);
    } catch (error) {
      complain(`this text cannot be shared: ${error instanceof Error ? error.message : String(error)}`, "download it, under Files");
      return;
    }
    let note = "The link to this text is on your clipboard, and in the address bar.";
    try {
      await navigator.clipboard.writeText(location.href);
    } catch {
      note = "The link to this text is in the address bar, to be copied.";
    }
    answer(note);
    this.showBanner(note, "Close", () => (part("banner").hidden = true));
  }
}
