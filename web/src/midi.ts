// Web MIDI: one output, and one input for knobs. The browser is asked only when the musician opens this panel.

import type { Sound } from "./audio";
import { byId, part } from "./dom";
import type { Sight } from "./messages";
import type { Player } from "./player";

const [NOTE_OFF, NOTE_ON, CONTROLLER, BEND] = [0x80, 0x90, 0xb0, 0xe0];
const [PEDAL, EXPRESSION] = [64, 11];

export class Midi {
  private access: MIDIAccess | undefined;
  private output: MIDIOutput | undefined;
  private input: MIDIInput | undefined;
  private readonly outputs = byId("midi-out", HTMLSelectElement);
  private readonly inputs = byId("midi-in", HTMLSelectElement);
  /** What would undo each thing that the output has been left with, by its bytes. */
  private readonly owed = new Map<string, number[]>();
  private lastDue = 0;

  constructor(
    private readonly player: Player,
    private readonly sound: Sound,
  ) {
    part("midi-button").addEventListener("click", () => void this.open());
    this.outputs.onchange = () => this.chooseOutput();
    this.inputs.onchange = () => this.chooseInput();
    const synth = byId("synth", HTMLInputElement);
    synth.onchange = () => sound.setHeard(synth.checked);
    addEventListener("pagehide", () => this.release());
  }

  private async open(): Promise<void> {
    const say = (text: string) => (part("midi-state").textContent = text);
    if (!("requestMIDIAccess" in navigator) || typeof navigator.requestMIDIAccess !== "function") {
      say("This browser has no Web MIDI. The built-in synth plays, and the take downloads as a MIDI file.");
      return;
    }
    try {
      if (!this.access) say("Asking the browser…");
      this.access ??= await navigator.requestMIDIAccess();
    } catch {
      say("Web MIDI is not allowed here, or this machine has none. The built-in synth plays, and the take downloads as a MIDI file.");
      return;
    }
    say("In the text, cc(21) and knob(21, 0, 127) read controller 21 of the input.");
    part("midi-ports").hidden = false;
    this.access.onstatechange = () => this.list();
    this.list();
  }

  /** A port that has been chosen stays so while it is unplugged. */
  private list(): void {
    const fill = (select: HTMLSelectElement, ports: MIDIPort[], chosen: MIDIPort | undefined) => {
      const all = chosen && !ports.some((port) => port.id === chosen.id) ? [...ports, chosen] : ports;
      const option = (port: MIDIPort) => new Option(`${port.name ?? port.id}${port.state === "disconnected" ? " (unplugged)" : ""}`, port.id);
      select.replaceChildren(new Option("none", ""), ...all.map(option));
      select.value = chosen?.id ?? "";
    };
    fill(this.outputs, [...(this.access?.outputs.values() ?? [])], this.output);
    fill(this.inputs, [...(this.access?.inputs.values() ?? [])], this.input);
  }

  private chooseOutput(): void {
    this.release();
    this.output = this.access?.outputs.get(this.outputs.value);
    this.player.call({ call: "midi", isOpen: this.output !== undefined });
  }

  private chooseInput(): void {
    if (this.input) this.input.onmidimessage = null;
    this.input = this.access?.inputs.get(this.inputs.value);
    if (!this.input) return;
    this.input.onmidimessage = ({ data }) => {
      if (data?.length === 3 && ((data[0] ?? 0) & 0xf0) === CONTROLLER) this.player.call({ call: "knob", bytes: [...data] });
    };
  }

  take(sights: Sight[]): void {
    if (!this.output) return;
    const origin = this.sound.heardAt(0);
    for (const sight of sights) {
      if (sight.is !== "midi") continue;
      this.noteDebt(sight.bytes);
      // The two clocks are compared afresh each time, which must not put a note's end before its start.
      this.lastDue = Math.max(this.lastDue, origin + 1000 * sight.at);
      this.send(sight.bytes);
    }
  }

  private send(bytes: number[]): void {
    if (this.output?.state !== "disconnected") this.output?.send(bytes, this.lastDue);
  }

  private noteDebt(bytes: number[]): void {
    const [status = 0, first = 0] = bytes;
    const kind = status & 0xf0;
    let rest: number[];
    if (kind === NOTE_ON || kind === NOTE_OFF) rest = [NOTE_OFF | (status & 0x0f), first, 0];
    else if (kind === BEND) rest = [status, 0, 64];
    else if (kind === CONTROLLER && (first === PEDAL || first === EXPRESSION)) rest = [status, first, first === PEDAL ? 0 : 127];
    else return;
    if (rest.join() === bytes.join()) this.owed.delete(rest.join());
    else this.owed.set(rest.join(), rest);
  }

  /** After all that has been sent: ends the notes, and lets go of pedals, bends and fades. */
  release(): void {
    for (const bytes of this.owed.values()) this.send(bytes);
    this.owed.clear();
  }
}
