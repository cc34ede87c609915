// Puts the page together.

import { Sound } from "./audio";
import { Desk } from "./desk";
import { button, download, part } from "./dom";
import { Editor } from "./editor/editor";
import { offerFiles } from "./files";
import { answer, complain, report } from "./log";
import type { Bytes, PlayerNews } from "./messages";
import { Midi } from "./midi";
import { fetchPacked } from "./packed";
import { Player } from "./player";
import { openPrompt, suggest } from "./prompt";
import { Show } from "./show";
import { keep, recall } from "./storage";
import { Texts } from "./texts";



const module = new Promise<WebAssembly.Module>((resolve) => {
  const failed = (error: unknown) => complain("Octave's engine could not be loaded", String(error));
  fetchPacked("engine").then((bytes) => WebAssembly.compile(bytes)).then(resolve, failed);
});
const sound = new Sound(module);
const editor = new Editor(module);
const texts = new Texts(editor);
const player = new Player(module, sound, hear);
const desk = new Desk(player);
const show = new Show(sound, desk, editor);
const midi = new Midi(player, sound);
/** The text that this session has played from its start. */
let played = recall("played");

function hear(news: PlayerNews, bytes: Bytes | undefined): void {
  switch (news.kind) {
    case "sights":
      midi.take(news.sights);
      show.take(news.sights);
      break;
    case "answer":
      answer(news.text);
      break;
    case "report":
      report(news);
      break;
    case "controls":
      desk.showControls(news);
      break;
    case "ran":
      editor.showRun(news.origin, news.range);
      break;
    case "suggestion":
      suggest(news.line);
      break;
    case "imported":
      texts.openFile(`${news.name.replace(/\.[^.]*$/, "")}.oct`, news.text);
      break;
    case "checked":
      beginWith(news.name);
      player.call({ call: "play", origin: news.origin, name: news.name, text: news.text });
      break;
    case "download":
      download(news.name, bytes ?? "");
      break;
    case "journalIsWhole":
      download("journal.session", player.journal.text);
      break;
    case "panic":
      midi.release();
      show.clear();
      break;
    default:
  }
  part("busy").hidden = !player.isBusy;
}

/** Another piece gets a new session, so that the names, the key and the tempo of the last are not in its way. */
function beginWith(name: string): void {
  if (played !== undefined && played !== name) player.newSession();
  played = name;
  keep("played", name);
}

button("play").onclick = () => {
  const { origin, name, text } = editor.toRun();
  player.call({ call: "check", origin, name, text });
};
button("tutorial").onclick = () => {
  beginWith("the tutorial");
  player.enter(":tutorial 1");
};
button("stop").onclick = () => {
  player.interrupt();
  player.enter(":stop");
};
button("interrupt").onclick = () => player.interrupt();
editor.onRun = button("run").onclick = () => player.call({ call: "run", ...editor.toRun() });
openPrompt((line) => player.enter(line));
offerFiles(player, editor, texts);

addEventListener("keydown", (event) => {
  const isStop = event.key === "." && (event.ctrlKey || event.metaKey);
  if (isStop) event.preventDefault();
  // As Ctrl-C at the prompt: a runaway entry first, and only then the music.
  if (player.isBusy && (isStop || event.key === "Escape")) player.interrupt();
  else if (isStop) player.enter(":stop");
});
for (const gesture of ["click", "keydown", "submit"]) {
  addEventListener(gesture, () => sound.wake(), { capture: true });
}
