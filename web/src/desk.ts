// The bar and the beat, and the loops, scenes and cues with their switches.

import { button, make, part, setText } from "./dom";
import type { Beat, Controls, Loop, Overview } from "./messages";
import type { Player } from "./player";
import { COLOURS } from "./roll";

const MOST_LAMPS = 16;
/** Milliseconds after a slider was moved, in which what the engine says of its level may still be the old one. */
const SETTLING = 1000;

interface Row {
  item: HTMLLIElement;
  detail: HTMLElement;
  mute: HTMLButtonElement;
  solo: HTMLButtonElement;
  level: HTMLInputElement;
  owner: number;
  colour: number;
  movedAt: number;
}

export class Desk {
  private readonly rows = new Map<string, Row>();
  private controls: Omit<Controls, "kind"> = { muted: [], solo: [], scenes: [], canUndo: false, canRedo: false, isLoading: false };
  private overview: Omit<Overview, "is"> = { loops: [], cues: [], isPlaying: false };
  private bar = 1;

  constructor(private readonly player: Player) {
    button("undo").onclick = () => player.enter(":undo");
    button("redo").onclick = () => player.enter(":redo");
    button("cancel").onclick = () => player.enter(":cancel");
    button("save-scene").onclick = () => {
      let number = 1;
      while (this.controls.scenes.includes(`scene${number}`)) number++;
      player.enter(`:scene save scene${number}`);
    };
  }

  colourOf(owner: number): number | undefined {
    return [...this.rows.values()].find((row) => row.owner === owner)?.colour;
  }

  private makeRow({ name, owner }: Loop): Row {
    const uses = (colour: number) => [...this.rows.values()].filter((row) => row.colour === colour).length;
    const colour = [...Array(COLOURS).keys()].reduce((best, next) => (uses(next) < uses(best) ? next : best));
    const [mute, solo] = [make("button", "", "Mute"), make("button", "", "Solo")];
    const [detail, level] = [make("small", ""), make("input", "")];
    const item = make("li", "", make("div", "about", make("b", "", name), detail), mute, solo, level);
    const row = { item, detail, mute, solo, level, owner, colour, movedAt: -Infinity };
    item.style.setProperty("--colour", `var(--loop-${colour})`);
    [mute.ariaLabel, solo.ariaLabel, level.ariaLabel, level.type] = [`Mute ${name}`, `Solo ${name}`, `Level of ${name}`, "range"];
    mute.onclick = () => this.player.enter(`${this.controls.muted.includes(name) ? ":unmute" : ":mute"} ${name}`);
    solo.onclick = () => {
      const others = this.controls.solo.filter((own) => own !== name);
      const names = others.length < this.controls.solo.length ? others : [...others, name];
      this.player.enter(names.length > 0 ? `:solo ${names.join(" ")}` : ":unsolo");
    };
    level.oninput = () => {
      row.movedAt = performance.now();
      this.player.call({ call: "level", name, percent: level.valueAsNumber });
    };
    part("loops").append(item);
    this.rows.set(name, row);
    return row;
  }

  showOverview(overview: Omit<Overview, "is">): void {
    this.overview = overview;
    for (const [name, row] of this.rows) {
      if (overview.loops.some((loop) => loop.name === name)) continue;
      row.item.remove();
      this.rows.delete(name);
    }
    for (const loop of overview.loops) {
      const row = this.rows.get(loop.name) ?? this.makeRow(loop);
      const sounds = loop.sounds.join(", ").toLowerCase().replaceAll("_", " ");
      row.owner = loop.owner;
      setText(row.detail, loop.state === "playing" ? sounds : loop.state);
      if (performance.now() - row.movedAt > SETTLING) row.level.valueAsNumber = loop.level;
    }
    part("no-loops").hidden = overview.loops.length > 0;
    button("save-scene").disabled = overview.loops.length === 0;
    this.showCues();
    this.showSwitches();
  }

  showControls(controls: Controls): void {
    if (controls.scenes.join() !== this.controls.scenes.join()) {
      const scene = (name: string) => Object.assign(make("button", "", name), { onclick: () => this.player.enter(`:scene ${name}`) });
      part("scenes").replaceChildren(...controls.scenes.map(scene));
    }
    this.controls = controls;
    this.showSwitches();
  }

  private showSwitches(): void {
    const { muted, solo, canUndo, canRedo, isLoading } = this.controls;
    [button("undo").disabled, button("redo").disabled] = [!canUndo, !canRedo];
    for (const [name, row] of this.rows) {
      [row.mute.ariaPressed, row.solo.ariaPressed] = [String(muted.includes(name)), String(solo.includes(name))];
    }
    if (isLoading) setText(part("tempo"), "fetching instruments…");
    if (!this.overview.isPlaying) {
      setText(part("position"), "Stopped");
      if (!isLoading) setText(part("tempo"), "");
      part("lamps").replaceChildren();
    }
  }

  showBeat({ bar, beat, beats, metre, bpm }: Beat): void {
    this.bar = bar;
    setText(part("position"), `Bar ${bar}`);
    setText(part("tempo"), `${Math.round(bpm * 100) / 100} bpm · ${metre}`);
    const lamp = (_: unknown, index: number) => make("i", index + 1 === beat ? "on" : "");
    part("lamps").replaceChildren(...Array.from({ length: beats > MOST_LAMPS ? 0 : beats }, lamp));
    if (beat === 1) this.showCues();
  }

  private showCues(): void {
    const row = ({ bar, text }: Overview["cues"][number]) => {
      const left = Math.max(bar - this.bar, 0);
      return make("li", "", make("b", "", `in ${left} ${left === 1 ? "bar" : "bars"}`), text);
    };
    part("cueing").hidden = this.overview.cues.length === 0;
    part("cues").replaceChildren(...this.overview.cues.map(row));
  }
}
