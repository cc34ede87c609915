// The engine tells of the music ahead of its time. This shows each thing as it is heard.

import type { Sound } from "./audio";
import type { Desk } from "./desk";
import type { Editor } from "./editor/editor";
import type { Place, Sight } from "./messages";
import { Roll } from "./roll";

export class Show {
  private readonly roll = new Roll();
  private readonly lit = new Map<number, Place>();
  private coming: Sight[] = [];
  private hasNewLights = false;
  private isAnimating = false;

  constructor(
    private readonly sound: Sound,
    private readonly desk: Desk,
    private readonly editor: Editor,
  ) {}

  take(sights: Sight[]): void {
    this.coming = this.coming.concat(sights);
    // A hidden tab has no frames.
    if (document.hidden) this.catchUp(this.sound.now());
    this.animate();
  }

  /** For when the engine has gone, and will not end its notes. */
  clear(): void {
    this.coming = [];
    this.lit.clear();
    this.hasNewLights = true;
    this.roll.releaseAll(this.sound.now());
    this.animate();
  }

  private animate(): void {
    if (this.isAnimating) return;
    this.isAnimating = true;
    requestAnimationFrame(() => {
      this.isAnimating = false;
      const now = this.sound.now();
      if (this.catchUp(now)) this.animate();
      if (this.hasNewLights) this.editor.light([...this.lit.values()]);
      this.hasNewLights = false;
      this.roll.draw(now, (owner) => this.desk.colourOf(owner));
    });
  }

  /** Tells whether anything is still to come, or to be seen. */
  private catchUp(now: number): boolean {
    const waiting = this.coming.findIndex((sight) => sight.at > now + 0.001);
    for (const sight of this.coming.splice(0, waiting < 0 ? Infinity : waiting)) this.show(sight);
    return this.roll.forgetOld(now) || this.coming.length > 0;
  }

  private show(sight: Sight): void {
    if (sight.is === "overview") {
      this.desk.showOverview(sight);
    } else if (sight.is === "beat") {
      this.desk.showBeat(sight);
      this.roll.beat(sight.at, sight.beat === 1);
    } else if (sight.is !== "midi") {
      this.hasNewLights = true;
      if (sight.place) this.lit.set(sight.note, sight.place);
      else this.lit.delete(sight.note);
      if (sight.is === "on") this.roll.strike(sight.note, sight.key, sight.owner, sight.at);
      else this.roll.release(sight.note, sight.at);
    }
  }
}
