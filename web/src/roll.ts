// The moving piano roll.

import { byId } from "./dom";

export const COLOURS = 6;
const SECONDS_SHOWN = 6;
const MOST_NOTES = 5000;
const FEWEST_ROWS = 30;
/** Where the present is, as a share of the width. */
const PLAYHEAD = 0.94;

interface Note {
  key: number;
  owner: number;
  /** Its loop's, which may be listed a moment after its first note. */
  colour?: number | undefined;
  start: number;
  end: number;
}

export class Roll {
  private readonly canvas = byId("roll", HTMLCanvasElement);
  private readonly held = new Map<number, Note>();
  private notes: Note[] = [];
  private beats: { at: number; isBar: boolean }[] = [];
  /** The keys at the bottom and at the top, which glide to fit the notes. */
  private range: [number, number] = [36, 84];

  strike(id: number, key: number, owner: number, at: number): void {
    this.release(id, at);
    const note = { key, owner, start: at, end: Infinity };
    this.held.set(id, note);
    this.notes.push(note);
  }

  release(id: number, at: number): void {
    const note = this.held.get(id);
    if (note) note.end = at;
    this.held.delete(id);
  }

  releaseAll(at: number): void {
    for (const id of this.held.keys()) this.release(id, at);
  }

  beat(at: number, isBar: boolean): void {
    this.beats.push({ at, isBar });
  }

  /** Tells whether anything is left to show. */
  forgetOld(now: number): boolean {
    this.notes = this.notes.filter((note) => note.end > now - SECONDS_SHOWN).slice(-MOST_NOTES);
    this.beats = this.beats.filter((beat) => beat.at > now - SECONDS_SHOWN);
    return this.notes.length + this.beats.length > 0;
  }

  private fitRange(): void {
    if (this.notes.length === 0) return;
    const keys = this.notes.map((note) => note.key);
    const [low, high] = [Math.min(...keys), Math.max(...keys)];
    const margin = Math.max(3, (FEWEST_ROWS - (high - low)) / 2);
    const glide = (from: number, to: number, isWidening: boolean) => from + (to - from) * (isWidening ? 0.2 : 0.01);
    const [bottom, top] = this.range;
    this.range = [glide(bottom, low - margin, low - margin < bottom), glide(top, high + margin, high + margin > top)];
  }

  draw(now: number, colourOf: (owner: number) => number | undefined): void {
    const { canvas } = this;
    const [width, height] = [Math.round(canvas.clientWidth * devicePixelRatio), Math.round(canvas.clientHeight * devicePixelRatio)];
    if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
    const pen = canvas.getContext("2d");
    if (!pen) return;
    const style = getComputedStyle(canvas);
    const colours = new Map<string, string>();
    const paint = (name: string, alpha: number) => {
      if (!colours.has(name)) colours.set(name, style.getPropertyValue(name));
      [pen.fillStyle, pen.globalAlpha] = [colours.get(name) ?? "", alpha];
    };
    const x = (at: number) => width * PLAYHEAD * (1 + (Math.min(at, now) - now) / SECONDS_SHOWN);
    pen.clearRect(0, 0, width, height);
    for (const { at, isBar } of this.beats) {
      paint("--line", isBar ? 1 : 0.35);
      pen.fillRect(x(at), 0, devicePixelRatio, height);
    }
    this.fitRange();
    const [bottom, top] = this.range;
    const row = height / (top - bottom + 1);
    for (const note of this.notes) {
      const { key, owner, start, end } = note;
      note.colour ??= colourOf(owner);
      paint(`--loop-${note.colour ?? owner % COLOURS}`, end > now - 0.1 ? 1 : 0.7);
      pen.beginPath();
      const length = Math.max(x(end) - x(start) - devicePixelRatio, 2 * devicePixelRatio);
      pen.roundRect(x(start), (top - key) * row, length, Math.max(row, 3 * devicePixelRatio), 2 * devicePixelRatio);
      pen.fill();
    }
    paint("--faint", this.notes.length > 0 ? 0.8 : 0);
    pen.fillRect(width * PLAYHEAD, 0, devicePixelRatio, height);
  }
}
