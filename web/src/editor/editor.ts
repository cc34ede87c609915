// CodeMirror, with the texts that have been run from it, so that their words can be lit wherever they have moved to.

import { acceptCompletion } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { lintKeymap } from "@codemirror/lint";
import { type ChangeDesc, ChangeSet, EditorState, type Extension, Prec, type Text } from "@codemirror/state";
import { drawSelection, EditorView, keymap, lineNumbers, type ViewUpdate } from "@codemirror/view";
import { part } from "../dom";
import { answer } from "../log";
import type { Place, Range } from "../messages";
import { Analyst } from "./analyst";
import { type Mark, Marks } from "./marks";
import { offsetOf, offsetsOf, positionOf } from "./places";

const MOST_RUNS = 200;
/** In milliseconds. */
const FLASH = 180;

interface Run {
  text: Text;
  since: ChangeDesc;
}

export class Editor {
  readonly analyst: Analyst;
  private readonly view = new EditorView({ parent: part("editor") });
  private readonly lights = new Marks();
  private readonly flash = new Marks();
  private readonly runs = new Map<string, Run>();
  private runCount = 0;
  private name = "";
  onEdit: () => void = () => undefined;
  onRun: () => void = () => undefined;

  constructor(module: Promise<WebAssembly.Module>) {
    this.analyst = new Analyst(module, () => ({ view: this.view, name: this.name }));
  }

  private extensions(): Extension {
    const doing = (act: () => unknown) => () => (act(), true);
    const keys = [
      { key: "Ctrl-Enter", run: doing(() => this.onRun()) },
      { key: "Mod-Enter", run: doing(() => this.onRun()) },
      { key: "Mod-i", run: doing(() => this.explain()), preventDefault: true },
      { key: "Tab", run: acceptCompletion },
    ];
    return [
      Prec.highest(keymap.of(keys)),
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      [history(), drawSelection(), lineNumbers(), EditorView.lineWrapping],
      EditorState.languageData.of(() => [{ commentTokens: { line: "//" } }]),
      EditorView.contentAttributes.of({ "aria-label": "Music", tabindex: "0" }),
      EditorView.updateListener.of((update) => this.follow(update)),
      [this.analyst.extension, this.lights.extension, this.flash.extension],
    ];
  }

  private follow({ docChanged, changes }: ViewUpdate): void {
    if (!docChanged) return;
    for (const run of this.runs.values()) run.since = run.since.composeDesc(changes);
    this.onEdit();
  }

  private async explain(): Promise<void> {
    answer((await this.analyst.explain(this.view.state.selection.main.head)) ?? "there is nothing to explain here");
  }

  open(name: string, text: string): void {
    this.name = name;
    this.runs.clear();
    this.view.setState(EditorState.create({ doc: text, extensions: this.extensions() }));
    this.analyst.revise();
  }

  text(): string {
    return this.view.state.doc.toString();
  }

  /** As an edit, which can be undone. */
  replace(text: string): void {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert: text } });
  }

  /** The text as it is to be run, under an origin of its own. */
  toRun(): { origin: string; name: string; text: string; selection: Range } {
    const { doc, selection } = this.view.state;
    const origin = `run ${++this.runCount}`;
    this.runs.set(origin, { text: doc, since: ChangeSet.empty(doc.length).desc });
    for (const oldest of [...this.runs.keys()].slice(0, -MOST_RUNS)) this.runs.delete(oldest);
    const [start, end] = [positionOf(doc, selection.main.from), positionOf(doc, selection.main.to)];
    return { origin, name: this.name, text: doc.toString(), selection: { start, end } };
  }

  showRun(origin: string, range: Range): void {
    const run = this.runs.get(origin);
    if (!run) return;
    const { from, to } = offsetsOf(run.text, range);
    this.flash.show(this.view, [{ from: run.since.mapPos(from), to: run.since.mapPos(to), className: "just-run" }]);
    setTimeout(() => this.flash.show(this.view, []), FLASH);
  }

  light(places: Place[]): void {
    this.lights.show(this.view, places.flatMap((place) => this.find(place) ?? []));
  }

  /** Nothing, if the word has been edited since. */
  private find({ origin, from, to }: Place): Mark | undefined {
    const run = this.runs.get(origin);
    if (!run) return undefined;
    const [start = 0, end = 0] = [from, to].map(([line, character]) => offsetOf(run.text, { line: line - 1, character }));
    const mark = { from: run.since.mapPos(start, 1), to: run.since.mapPos(end, -1), className: "sounding" };
    return this.view.state.sliceDoc(mark.from, mark.to) === run.text.sliceString(start, end) ? mark : undefined;
  }
}
