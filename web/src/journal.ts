// The session's journal, and the one before. Each page writes under a key of its own, so two tabs do not mix theirs.

import { keep, keysAfter, recall } from "./storage";

const KEPT = 3;
const START = "journal:";

export class Journal {
  text: string;
  private key: string;
  /** The key under which the same journal was kept until now. */
  private oldKey: string | undefined;
  private timer: number | undefined;

  constructor() {
    this.oldKey = keysAfter(START).at(-1);
    this.key = String(Date.now());
    this.text = (this.oldKey && recall(START + this.oldKey)) ?? "";
    addEventListener("pagehide", () => this.save());
  }

  earlier(): string | undefined {
    const key = keysAfter(START).findLast((own) => own !== this.key && own !== this.oldKey);
    return key && recall(START + key);
  }

  /** The present one becomes the earlier. */
  turnOver(): void {
    this.save();
    [this.key, this.oldKey, this.text] = [String(Date.now()), undefined, ""];
    for (const key of keysAfter(START).slice(0, 1 - KEPT)) keep(START + key, undefined);
    keep(START + this.key, "");
  }

  take(text: string, isNew: boolean): void {
    this.text = isNew ? text : this.text + text;
    if (!isNew) this.timer ??= window.setTimeout(() => this.save(), 500);
  }

  private save(): void {
    if (this.timer === undefined) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    if (keep(START + this.key, this.text) && this.oldKey) {
      keep(START + this.oldKey, undefined);
      this.oldKey = undefined;
    }
  }
}
