// What passes between the page and the engine. `src/front/web/` has the other side of each.

export interface Position {
  line: number;
  character: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export type PlayerCall =
  | { call: "begin" | "tick" | "journal" }
  | { call: "piece"; index: number }
  | { call: "openFont"; fileSize: number; pieceSize: number }
  | { call: "check" | "play"; origin: string; name: string; text: string }
  | { call: "run"; origin: string; name: string; text: string; selection: Range }
  | { call: "enter"; origin: string; line: string }
  | { call: "level"; name: string; percent: number }
  | { call: "knob"; bytes: number[] }
  | { call: "midi"; isOpen: boolean }
  | { call: "drop"; name: string };

export type AnalystCall =
  | { call: "revise"; name: string; text: string; version: number }
  | { call: "evaluate" }
  | { call: "ask"; id: number; method: string; parameters: object }
  | { call: "drop"; name: string };

/** Each end is a line, from 1, and a column, from 0, in the text as it was run. */
export interface Place {
  origin: string;
  from: [number, number];
  to: [number, number];
}

export interface Loop {
  name: string;
  owner: number;
  state: string;
  sounds: string[];
  level: number;
}

export interface Beat {
  is: "beat";
  bar: number;
  beat: number;
  beats: number;
  metre: string;
  bpm: number;
}

export interface Overview {
  is: "overview";
  loops: Loop[];
  cues: { bar: number; text: string }[];
  isPlaying: boolean;
}

export interface Light {
  is: "on" | "off";
  /** One for each key of each channel. */
  note: number;
  key: number;
  owner: number;
  place: Place | null;
}

/** `at` is in the seconds of the audio clock. */
export type Sight = { at: number } & (Beat | Overview | Light | { is: "midi"; bytes: number[] });

export interface Report {
  kind: "report";
  gravity: "news" | "warning" | "error";
  message: string;
  hint?: string | null;
  /** The parts are what is before the place on its line, what is in it, and what is after. */
  place?: { origin: string; line: number; parts: [string, string, string] } | null;
}

export interface Controls {
  kind: "controls";
  muted: string[];
  solo: string[];
  scenes: string[];
  canUndo: boolean;
  canRedo: boolean;
  isLoading: boolean;
}

export interface Crash {
  kind: "panic";
  message: string;
}

export type PlayerNews =
  | Report
  | Controls
  | Crash
  | { kind: "answer"; text: string }
  | { kind: "imported"; name: string; text: string }
  | { kind: "checked"; origin: string; name: string; text: string }
  | { kind: "journal"; text: string; isNew: boolean }
  | { kind: "journalIsWhole" | "sound" }
  | { kind: "sights"; sights: Sight[] }
  | { kind: "busy"; isBusy: boolean }
  | { kind: "download"; name: string }
  | { kind: "ran"; origin: string; range: Range }
  | { kind: "suggestion"; line: string }
  | { kind: "fetch"; pieces: number[] };

export interface Diagnostic {
  range: Range;
  severity: number;
  message: string;
}

export type AnalystNews =
  | Crash
  | { kind: "diagnostics"; version: number; diagnostics: Diagnostic[]; isFinal: boolean }
  | { kind: "colours"; version: number; data: number[] | null; legend: string[] }
  | { kind: "reply"; id: number; result: unknown };

export type Bytes = Uint8Array<ArrayBuffer>;

/** A call or a piece of news, with the bytes that go with it. */
export interface Parcel<T> {
  content: T;
  bytes?: Bytes | undefined;
}

/** The audio clock's time, and the calendar's milliseconds at that moment. */
export interface Tick {
  seconds: number;
  date: number;
}

export type PlayerOrder =
  | { module: WebAssembly.Module; speaker: MessagePort }
  /** The address of a blob, which is revoked to interrupt. */
  | { flag: string }
  | { isSuspended: true }
  | Parcel<PlayerCall>;

export interface Losses {
  late: number;
  lost: number;
}
