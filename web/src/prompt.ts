// The line for commands, with its history.

import { byId } from "./dom";
import { echo } from "./log";

const input = byId("line", HTMLInputElement);

export function openPrompt(enter: (line: string) => void): void {
  const lines: string[] = [];
  let [shown, draft] = [0, ""];
  byId("prompt", HTMLFormElement).onsubmit = (event) => {
    event.preventDefault();
    const line = input.value.trim();
    if (line === "") return;
    if (line !== lines.at(-1)) lines.push(line);
    [shown, input.value] = [lines.length, ""];
    echo(line);
    enter(line);
  };
  input.onkeydown = (event) => {
    if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
    event.preventDefault();
    if (shown === lines.length) draft = input.value;
    shown = Math.min(Math.max(shown + (event.key === "ArrowUp" ? -1 : 1), 0), lines.length);
    input.value = lines[shown] ?? draft;
  };
}

export function suggest(line: string): void {
  input.value = line;
  input.focus();
}
