// A layer of marks on the text, which follow its edits until they are replaced.

import { StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView } from "@codemirror/view";

export interface Mark {
  from: number;
  to: number;
  className: string;
}

export class Marks {
  private readonly replace = StateEffect.define<DecorationSet>();
  readonly extension = StateField.define<DecorationSet>({
    create: () => Decoration.none,
    update: (marks, change) => change.effects.findLast((effect) => effect.is(this.replace))?.value ?? marks.map(change.changes),
    provide: (field) => EditorView.decorations.from(field),
  });

  show(view: EditorView, marks: Mark[]): void {
    const ranges = marks.filter(({ from, to }) => from < to).map(({ from, to, className }) => Decoration.mark({ class: className }).range(from, to));
    view.dispatch({ effects: this.replace.of(Decoration.set(ranges, true)) });
  }
}
