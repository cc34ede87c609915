// Files that are dropped on the page or chosen, and those that it gives.

import { button, byId, download, part } from "./dom";
import type { Editor } from "./editor/editor";
import { answer, complain } from "./log";
import type { Player } from "./player";
import type { Texts } from "./texts";

/** In MiB. */
const LARGEST = { text: 1, other: 32, all: 256 };

export function offerFiles(player: Player, editor: Editor, texts: Texts): void {
  let taken = 0;
  const take = async (file: File) => {
    const isText = /\.(oct|session)$/i.test(file.name);
    const limit = isText ? LARGEST.text : LARGEST.other;
    if (file.size > limit << 20 || taken + file.size > LARGEST.all << 20) {
      complain(`${file.name} is left out: the page takes ${limit} MiB in such a file, and ${LARGEST.all} in all`);
    } else {
      const bytes = new Uint8Array(await file.arrayBuffer());
      taken += file.size;
      player.call({ call: "drop", name: file.name }, bytes);
      editor.analyst.addFile(file.name, bytes);
      if (isText) texts.openFile(file.name, (await file.text()).replace(/\r\n?/g, "\n"));
    }
  };
  const takeAll = async (files: File[]) => {
    for (const file of files) await take(file).catch(() => complain(`cannot read ${file.name}`, "drop files, and not their folder"));
  };

  const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes("Files") === true;
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  // Before the editor, which would take a file's bytes as text.
  const drop = (event: DragEvent) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.remove("dropping");
    void takeAll([...(event.dataTransfer?.files ?? [])]);
  };
  addEventListener("drop", drop, { capture: true });

  const picker = byId("picker", HTMLInputElement);
  picker.onchange = () => void takeAll([...(picker.files ?? [])]).then(() => (picker.value = ""));
  const actions: Record<string, () => void> = {
    open: () => picker.click(),
    "take-mid": () => player.enter(":take take.mid"),
    "take-wav": () => player.enter(":take take.wav"),
    journal: () => player.call({ call: "journal" }),
    "earlier-journal": () => {
      const journal = player.journal.earlier();
      if (journal) download("earlier.session", journal);
      else answer("there is no earlier journal");
    },
    "text-file": () => download(texts.name, editor.text()),
    "new-session": () => {
      player.newSession();
      answer("a new session has begun; the last one's journal is under Files");
    },
  };
  for (const [id, act] of Object.entries(actions)) {
    button(id).onclick = () => {
      part("files").hidePopover();
      act();
    };
  }
}
