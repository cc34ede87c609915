// The answers, above the command line.

import { make, part } from "./dom";
import type { Report } from "./messages";

const MOST_LINES = 400;
const LONGEST_ANSWER = 20_000;
const SIGNS = { error: "× ", warning: "⚠ ", news: "" };

const log = part("log");

let willScroll = false;

function scrollToTheEnd(): void {
  if (willScroll) return;
  willScroll = true;
  requestAnimationFrame(() => {
    willScroll = false;
    // A long answer is read from its start.
    const last = log.lastElementChild;
    log.scrollTop = Math.min(log.scrollHeight, last instanceof HTMLElement ? last.offsetTop - 8 : 0);
  });
}

new ResizeObserver(scrollToTheEnd).observe(log);

function add(element: HTMLElement): void {
  log.append(element);
  while (log.childElementCount > MOST_LINES) log.firstElementChild?.remove();
  scrollToTheEnd();
}

export function answer(text: string): void {
  add(make("p", "", text.length > LONGEST_ANSWER ? `${text.slice(0, LONGEST_ANSWER)}…` : text));
}

export function echo(line: string): void {
  add(make("p", "typed", `› ${line}`));
}

export function report({ gravity, message, hint, place }: Omit<Report, "kind">): void {
  const element = make("div", gravity, make("b", "", SIGNS[gravity] + message));
  if (place) {
    const [before, inside, after] = place.parts;
    const line = place.origin.startsWith("run ") ? `line ${place.line}: ` : "";
    element.append(make("div", "place", line + before, make("mark", "", inside), after));
  }
  if (hint) element.append(make("div", "hint", hint));
  add(element);
}

export function complain(message: string, hint?: string): void {
  report({ gravity: "error", message, hint: hint ?? null });
}
