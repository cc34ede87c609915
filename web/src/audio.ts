// The audio context, with the speaker in it. A browser lets it start only after a click or a key.

import { part } from "./dom";
import { complain } from "./log";
import type { Losses } from "./messages";

export class Sound {
  private context: AudioContext | undefined;
  private volume: GainNode | undefined;
  private speaker: AudioWorkletNode | undefined;
  private player: MessagePort | undefined;
  private isHeard = true;
  onSuspended: () => void = () => undefined;

  constructor(private readonly module: Promise<WebAssembly.Module>) {}

  wake(): void {
    if (this.context) {
      void this.context.resume();
      return;
    }
    const context = (this.context = new AudioContext({ latencyHint: "balanced" }));
    context.onstatechange = () => {
      if (context.state !== "running") this.onSuspended();
    };
    this.openSpeaker(context).catch((error: unknown) => {
      complain("the sound cannot start", isSecureContext ? String(error) : "a browser gives a page sound over https, or from this machine");
    });
  }

  private async openSpeaker(context: AudioContext): Promise<void> {
    const [module] = await Promise.all([this.module, context.audioWorklet.addModule("speaker.js")]);
    const options = { numberOfInputs: 0, outputChannelCount: [2], processorOptions: [module] };
    const speaker = (this.speaker = new AudioWorkletNode(context, "octave", options));
    speaker.port.onmessage = ({ data }: MessageEvent<Losses>) => {
      part("losses").hidden = false;
      part("losses").textContent = `Notes that came late: ${data.late}. Notes that were lost: ${data.lost}.`;
    };
    speaker.onprocessorerror = () => complain("the synth has stopped, by a bug in Octave", "reload the page; your text and the journal are kept");
    this.volume = new GainNode(context, { gain: Number(this.isHeard) });
    speaker.connect(this.volume).connect(context.destination);
    if (this.player) this.listenTo(this.player);
  }

  /** What the player sends before there is a speaker waits in the port. */
  listenTo(player: MessagePort): void {
    this.player = player;
    this.speaker?.port.postMessage(player, [player]);
  }

  setHeard(isHeard: boolean): void {
    this.isHeard = isHeard;
    this.volume?.gain.setTargetAtTime(Number(isHeard), 0, 0.01);
  }

  /** When a time of the audio clock is heard, as `performance.now` counts. */
  heardAt(seconds: number): number {
    const { contextTime = 0, performanceTime = 0 } = this.context?.getOutputTimestamp() ?? {};
    if (this.context?.state !== "running" || performanceTime === 0) {
      return performance.now() + 1000 * (seconds - (this.context?.currentTime ?? 0));
    }
    return performanceTime + 1000 * (seconds - contextTime);
  }

  /** The audio clock's time of what is heard now. */
  now(): number {
    return (performance.now() - this.heardAt(0)) / 1000;
  }
}
