// The page's end of the analyst's worker: errors, colours, completion and hovers.

import { autocompletion, type CompletionContext, type CompletionResult } from "@codemirror/autocomplete";
import { setDiagnostics } from "@codemirror/lint";
import type { Extension } from "@codemirror/state";
import { EditorView, hoverTooltip, type Tooltip } from "@codemirror/view";
import { make } from "../dom";
import type { AnalystCall, AnalystNews, Bytes, Parcel, Range } from "../messages";
import { type Mark, Marks } from "./marks";
import { offsetOf, offsetsOf, positionOf } from "./places";

/** Milliseconds without a key, after which the text is evaluated too. */
const PAUSE = 200;

interface Completions {
  items?: { label: string; detail?: string; documentation?: string; textEdit: { range: Range } }[];
}

interface Hover {
  contents: { value: string };
  range: Range;
}

export class Analyst {
  private worker: Worker | undefined;
  private readonly colours = new Marks();
  private readonly files = new Map<string, Bytes | undefined>();
  private readonly questions = new Map<number, (result: unknown) => void>();
  private asked = 0;
  private version = 0;
  /** The last version that was sent, and whether its answer is awaited. */
  private sent = -1;
  private isAwaited = false;
  private timer: number | undefined;

  readonly extension: Extension = [
    this.colours.extension,
    autocompletion({ override: [(context) => this.complete(context)], icons: false }),
    hoverTooltip((view, offset) => this.tooltip(view, offset)),
    EditorView.updateListener.of((update) => {
      if (update.docChanged) this.revise();
    }),
  ];

  constructor(
    private readonly module: Promise<WebAssembly.Module>,
    private readonly subject: () => { view: EditorView; name: string },
  ) {
    this.start();
  }

  private start(): void {
    const worker = new Worker("analyst.js");
    worker.onmessage = ({ data }: MessageEvent<Parcel<AnalystNews>>) => this.take(data.content);
    void this.module.then((module) => {
      worker.postMessage(module);
      this.worker = worker;
      for (const [name, bytes] of this.files) this.call({ call: "drop", name }, bytes);
      this.send();
    });
  }

  private call(content: AnalystCall, bytes?: Bytes): void {
    this.worker?.postMessage({ content, bytes });
  }

  addFile(name: string, bytes?: Bytes): void {
    this.files.set(name, bytes);
    this.call({ call: "drop", name }, bytes);
    this.revise();
  }

  revise(): void {
    this.version++;
    clearTimeout(this.timer);
    if (!this.isAwaited) this.send();
  }

  private send(): void {
    if (this.sent === this.version || !this.worker) return;
    const { view, name } = this.subject();
    [this.sent, this.isAwaited] = [this.version, true];
    this.call({ call: "revise", name, text: view.state.doc.toString(), version: this.version });
  }

  private take(news: AnalystNews): void {
    const { view } = this.subject();
    if (news.kind === "reply") {
      this.questions.get(news.id)?.(news.result);
      this.questions.delete(news.id);
    } else if (news.kind === "panic") {
      // The text that it fell over is not sent again.
      this.worker?.terminate();
      [this.worker, this.isAwaited] = [undefined, false];
      this.questions.forEach((reply) => reply(null));
      this.questions.clear();
      this.start();
    } else if (news.kind === "colours") {
      this.isAwaited = false;
      if (news.version === this.version) {
        this.colours.show(view, coloured(view, news.data ?? [], news.legend));
        this.timer = window.setTimeout(() => this.call({ call: "evaluate" }), PAUSE);
      }
      this.send();
    } else if (news.version === this.version) {
      const shown = news.diagnostics.map(({ range, severity, message }) => {
        return { ...offsetsOf(view.state.doc, range), severity: severity === 1 ? ("error" as const) : ("warning" as const), message };
      });
      view.dispatch(setDiagnostics(view.state, shown));
    }
  }

  private ask<T>(method: string, offset: number, more: object = {}): Promise<T | null> {
    if (!this.worker) return Promise.resolve(null);
    this.send();
    const position = positionOf(this.subject().view.state.doc, offset);
    this.call({ call: "ask", id: ++this.asked, method: `textDocument/${method}`, parameters: { position, ...more } });
    return new Promise((resolve) => this.questions.set(this.asked, (result) => resolve(result as T | null)));
  }

  private async complete({ state, pos, explicit }: CompletionContext): Promise<CompletionResult | null> {
    const last = state.sliceDoc(pos - 1, pos);
    if (!explicit && !/[\p{L}_:$]/u.test(last)) return null;
    const items = (await this.ask<Completions>("completion", pos, { context: { triggerCharacter: last } }))?.items ?? [];
    const from = items[0] && offsetOf(state.doc, items[0].textEdit.range.start);
    // A word that is whole needs no list, which would take the Enter that follows it.
    if (from === undefined || (!explicit && items.some(({ label }) => label === state.sliceDoc(from, pos)))) return null;
    const options = items.map(({ label, detail, documentation }) => ({ label, detail: detail?.slice(0, 60), info: documentation }));
    return { from, options, filter: false };
  }

  async explain(offset: number): Promise<string | undefined> {
    return (await this.ask<Hover>("hover", offset))?.contents.value;
  }

  private async tooltip(view: EditorView, offset: number): Promise<Tooltip | null> {
    const hover = await this.ask<Hover>("hover", offset);
    if (!hover) return null;
    const { from, to } = offsetsOf(view.state.doc, hover.range);
    return { pos: from, end: to, above: true, create: () => ({ dom: make("div", "explanation", hover.contents.value) }) };
  }
}

/** The protocol has five numbers for each token, of which the first two count from the token before. */
function coloured({ state }: EditorView, data: number[], legend: string[]): Mark[] {
  const marks: Mark[] = [];
  let [line, character] = [0, 0];
  for (let index = 0; index < data.length; index += 5) {
    const [lines = 0, columns = 0, length = 0, kind = 0] = data.slice(index, index + 4);
    [line, character] = [line + lines, lines > 0 ? columns : character + columns];
    const from = offsetOf(state.doc, { line, character });
    marks.push({ from, to: Math.min(from + length, state.doc.length), className: `is-${legend[kind] ?? ""}` });
  }
  return marks;
}
