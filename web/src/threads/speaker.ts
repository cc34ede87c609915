// The audio worklet, which has the synth.

import type { Bytes, Losses, Tick } from "../messages";
import { type Exports, hand, instantiate } from "./engine";

declare const currentFrame: number;
declare const sampleRate: number;
declare function registerProcessor(name: string, processor: unknown): void;
declare const AudioWorkletProcessor: new () => { readonly port: MessagePort };

const QUANTUM = 128;
const QUANTA_IN_A_TICK = 8;

class Speaker extends AudioWorkletProcessor {
  private readonly engine: Exports;
  private player: MessagePort | undefined;
  private sides = new Float32Array();
  private quanta = 0;
  private losses: Losses = { late: 0, lost: 0 };

  constructor({ processorOptions }: { processorOptions: WebAssembly.Module[] }) {
    super();
    this.engine = instantiate(processorOptions[0] as WebAssembly.Module);
    this.port.onmessage = ({ data: player }: MessageEvent<MessagePort>) => {
      this.player?.close();
      this.player = player;
      player.onmessage = ({ data }: MessageEvent<Bytes>) => {
        hand(this.engine, data);
        this.engine.deliver(sampleRate);
        // No tick is sent before this, so that no note is due while the synth is being made.
        this.quanta ||= 1;
      };
    };
  }

  process(_: unknown, [output]: Float32Array[][]): boolean {
    const address = this.engine.fill(currentFrame) >>> 0;
    if (this.sides.length === 0 || this.sides.byteOffset !== address) {
      this.sides = new Float32Array(this.engine.memory.buffer, address, 2 * QUANTUM);
    }
    output?.forEach((side, index) => side.set(this.sides.subarray(index * QUANTUM, (index + 1) * QUANTUM)));
    if (this.quanta > 0 && this.quanta++ % QUANTA_IN_A_TICK === 0) this.tick();
    return true;
  }

  private tick(): void {
    const tick: Tick = { seconds: currentFrame / sampleRate, date: Date.now() };
    this.player?.postMessage(tick);
    const [late, lost] = [this.engine.late_notes(), this.engine.lost_notes()];
    if (late !== this.losses.late || lost !== this.losses.lost) {
      this.losses = { late, lost };
      this.port.postMessage(this.losses);
    }
  }
}

registerProcessor("octave", Speaker);
