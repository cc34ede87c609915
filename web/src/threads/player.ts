// The worker that has the session. The audio clock's ticks drive it, so it keeps time in a hidden tab.

import type { Bytes, Parcel, PlayerCall, PlayerNews, PlayerOrder, Tick } from "../messages";
import { fetchPacked } from "../packed";
import { connect, tellPage } from "./engine";

let call: (call: PlayerCall, bytes?: Bytes) => void = () => undefined;
let tick: Tick | undefined;
let flag = "";
/** Until the font's tables have come. */
let early: Parcel<PlayerCall>[] | undefined = [];

/** No message can come in the middle of a call, and a plain server allows no shared memory. */
function isInterrupted(): boolean {
  try {
    const request = new XMLHttpRequest();
    request.open("GET", flag, false);
    request.send();
    return false;
  } catch {
    return true;
  }
}

function complain(gravity: "warning" | "error", error: unknown): void {
  const hint = error instanceof Error ? error.message : null;
  tellPage<PlayerNews>({ content: { kind: "report", gravity, message: "some sounds could not be fetched", hint } });
}

async function fetchPieces(pieces: number[]): Promise<void> {
  const fetches = pieces.map(async (index) => {
    let bytes = new Uint8Array();
    try {
      bytes = await fetchPacked(`sounds/${index}`);
    } finally {
      call({ call: "piece", index }, bytes);
    }
  });
  await Promise.all(fetches);
}

async function start(module: WebAssembly.Module, speaker: MessagePort): Promise<void> {
  const hear = (content: PlayerNews, bytes: Bytes) => {
    if (content.kind === "sound") speaker.postMessage(bytes, [bytes.buffer]);
    else if (content.kind === "fetch") fetchPieces(content.pieces).catch((error: unknown) => complain("warning", error));
    else tellPage({ content, bytes: content.kind === "download" ? bytes : undefined });
  };
  const audioTime = () => (tick ? tick.seconds + Math.max(0, Date.now() - tick.date) / 1000 : NaN);
  call = connect(module, "call_player", hear, { audio_time: audioTime, is_interrupted: isInterrupted });
  // Without the tables there are still the waveforms.
  await fetchPieces(FONT.tables).catch((error: unknown) => complain("error", error));
  call({ call: "openFont", fileSize: FONT.fileSize, pieceSize: FONT.pieceSize });
  for (const { content, bytes } of early ?? []) call(content, bytes);
  early = undefined;
  let lastTurn = 0;
  speaker.onmessage = ({ data }: MessageEvent<Tick>) => {
    tick = data;
    // After slow work, the ticks that have piled up count as one.
    if (data.date >= lastTurn) {
      call({ call: "tick" });
      lastTurn = Date.now() - 5;
    } else lastTurn = Math.min(lastTurn, Date.now());
  };
}

onmessage = ({ data }: MessageEvent<PlayerOrder>) => {
  if ("module" in data) void start(data.module, data.speaker);
  else if ("flag" in data) flag = data.flag;
  else if ("isSuspended" in data) tick = undefined;
  else if (early) early.push(data);
  else call(data.content, data.bytes);
};
