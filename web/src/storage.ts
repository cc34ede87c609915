// What outlives a reload.

import { report } from "./log";

const PREFIX = "octave:";
let hasWarned = false;

export function recall(key: string): string | undefined {
  try {
    return localStorage.getItem(PREFIX + key) ?? undefined;
  } catch {
    return undefined;
  }
}

/** With no value, it is forgotten. Tells whether that worked. */
export function keep(key: string, value: string | undefined): boolean {
  try {
    if (value === undefined) localStorage.removeItem(PREFIX + key);
    else localStorage.setItem(PREFIX + key, value);
    return true;
  } catch {
    if (!hasWarned) {
      const hint = "download your text and the journal, under Files, before you leave";
      report({ gravity: "warning", message: "this browser has no room, or no leave, to keep your work", hint });
    }
    hasWarned = true;
    return false;
  }
}

/** `follow` is told of each key that starts so, without that start, when another tab changes it. */
export function watch(start: string, follow: (rest: string) => void): void {
  addEventListener("storage", ({ key }) => {
    if (key?.startsWith(PREFIX + start)) follow(key.slice((PREFIX + start).length));
  });
}

/** Those that start so, without that start, in order. */
export function keysAfter(start: string): string[] {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX + start));
    return keys.map((key) => key.slice((PREFIX + start).length)).sort();
  } catch {
    return [];
  }
}
