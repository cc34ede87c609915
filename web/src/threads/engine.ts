// One copy of the engine's module.

import type { AnalystCall, AnalystNews, Bytes, Parcel, PlayerCall, PlayerNews } from "../messages";

interface Roles {
  call_player: { call: PlayerCall; news: PlayerNews };
  call_analyst: { call: AnalystCall; news: AnalystNews };
}

export interface Exports {
  memory: WebAssembly.Memory;
  buffer(size: number): number;
  call_player(jsonSize: number): void;
  call_analyst(jsonSize: number): void;
  deliver(rate: number): void;
  fill(frame: number): number;
  late_notes(): number;
  lost_notes(): number;
}

export interface Imports {
  wall_time(): number;
  audio_time(): number;
  is_interrupted(): boolean;
  emit(json: number, jsonSize: number, bytes: number, size: number): void;
}

const NO_IMPORTS: Imports = { wall_time: () => 0, audio_time: () => NaN, is_interrupted: () => false, emit: () => undefined };

export function instantiate(module: WebAssembly.Module, imports: Partial<Imports> = {}): Exports {
  return new WebAssembly.Instance(module, { page: { ...NO_IMPORTS, ...imports } }).exports as unknown as Exports;
}

/** Fills the buffer that the next call reads. */
export function hand(engine: Exports, first: Uint8Array, second?: Uint8Array): void {
  const address = engine.buffer(first.length + (second?.length ?? 0)) >>> 0;
  const buffer = new Uint8Array(engine.memory.buffer, address);
  buffer.set(first);
  if (second) buffer.set(second, first.length);
}

/** JSON has no half of a character that the engine would take. */
function whole(_: string, value: unknown): unknown {
  return typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\ufffd") : value;
}

/** For a worker: gives the function that makes calls. After a crash, which is news too, they do nothing. */
export function connect<Entrance extends keyof Roles>(
  module: WebAssembly.Module,
  entrance: Entrance,
  hear: (news: Roles[Entrance]["news"], bytes: Bytes) => void,
  imports: Partial<Imports> = {},
): (call: Roles[Entrance]["call"], bytes?: Bytes) => void {
  const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
  const copy = (address: number, size: number) => new Uint8Array(engine.memory.buffer, address >>> 0, size).slice();
  const engine = instantiate(module, {
    ...imports,
    wall_time: () => performance.now() / 1000,
    emit: (json, jsonSize, bytes, size) => hear(JSON.parse(decoder.decode(copy(json, jsonSize))) as Roles[Entrance]["news"], copy(bytes, size)),
  });
  let hasCrashed = false;
  return (call, bytes) => {
    if (hasCrashed) return;
    try {
      const json = encoder.encode(JSON.stringify(call, whole));
      hand(engine, json, bytes);
      engine[entrance](json.length);
    } catch (error) {
      hasCrashed = true;
      hear({ kind: "panic", message: String(error) }, new Uint8Array());
    }
  };
}

export function tellPage<News>(parcel: Parcel<News>): void {
  postMessage(parcel, { transfer: parcel.bytes ? [parcel.bytes.buffer] : [] });
}
