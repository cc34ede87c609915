// The protocol's positions, as the editor's offsets.

import type { Text } from "@codemirror/state";
import type { Position, Range } from "../messages";

export function offsetOf(text: Text, { line, character }: Position): number {
  if (line >= text.lines) return text.length;
  const own = text.line(line + 1);
  return Math.min(own.from + character, own.to);
}

export function offsetsOf(text: Text, { start, end }: Range): { from: number; to: number } {
  return { from: offsetOf(text, start), to: offsetOf(text, end) };
}

export function positionOf(text: Text, offset: number): Position {
  const line = text.lineAt(offset);
  return { line: line.number - 1, character: offset - line.from };
}
