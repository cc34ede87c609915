// The page's end of the player's worker.

import type { Sound } from "./audio";
import { Journal } from "./journal";
import { complain } from "./log";
import type { Bytes, Parcel, PlayerCall, PlayerNews, PlayerOrder } from "./messages";

export class Player {
  readonly journal = new Journal();
  isBusy = false;
  private worker!: Worker;
  /** Until the module has come. */
  private waiting: Parcel<PlayerCall>[] | undefined;
  private flag = "";
  /** What a new worker must be told again. */
  private readonly lasting = new Map<string, Parcel<PlayerCall>>();
  /** How many sessions have been begun and have not answered. What comes meanwhile is of the one before. */
  private beginning = 0;
  private crashes = 0;

  constructor(
    private readonly module: Promise<WebAssembly.Module>,
    private readonly sound: Sound,
    private readonly hear: (news: PlayerNews, bytes: Bytes | undefined) => void,
  ) {
    sound.onSuspended = () => this.order({ isSuspended: true });
    this.start();
  }

  private start(): void {
    const { port1, port2 } = new MessageChannel();
    this.sound.listenTo(port2);
    this.worker = new Worker("player.js");
    this.worker.onmessage = ({ data }: MessageEvent<Parcel<PlayerNews>>) => this.take(data);
    [this.waiting, this.beginning] = [[], 0];
    this.raiseFlag();
    this.begin();
    for (const { content, bytes } of this.lasting.values()) this.call(content, bytes);
    void this.module.then((module) => {
      this.order({ module, speaker: port1 }, [port1]);
      for (const parcel of this.waiting ?? []) this.order(parcel);
      this.waiting = undefined;
    });
  }

  private order(order: PlayerOrder, transfer: Transferable[] = []): void {
    this.worker.postMessage(order, transfer);
  }

  private raiseFlag(): void {
    this.flag = URL.createObjectURL(new Blob(["go on"]));
    this.order({ flag: this.flag });
  }

  private begin(): void {
    this.beginning++;
    this.call({ call: "begin" }, new TextEncoder().encode(this.journal.text));
  }

  private take({ content: news, bytes }: Parcel<PlayerNews>): void {
    if (news.kind === "journal") {
      this.beginning -= Number(news.isNew);
      if (this.beginning === 0) this.journal.take(news.text, news.isNew);
    } else if (news.kind === "imported") {
      this.lasting.delete(news.name);
    } else if (news.kind === "panic") {
      this.recover(news.message);
    }
    this.isBusy = news.kind === "busy" ? news.isBusy : this.isBusy && news.kind !== "panic";
    this.hear(news, bytes);
  }

  private recover(why: string): void {
    this.worker.onmessage = null;
    this.worker.terminate();
    const isReplaying = this.beginning > 0;
    if (isReplaying && this.journal.text === "") {
      complain("Octave cannot run in this browser", why);
      return;
    }
    if (isReplaying) this.journal.turnOver();
    // One of the files may be what it fell over.
    if (++this.crashes > 1) this.lasting.clear();
    complain(`Octave ran out of memory or met a bug, and ${isReplaying ? "has begun a new session" : "has gone back to its journal"}`, why);
    this.start();
  }

  call(content: PlayerCall, bytes?: Bytes): void {
    if (content.call === "midi") this.lasting.set("", { content });
    if (content.call === "drop") this.lasting.set(content.name, { content, bytes });
    if (this.waiting) this.waiting.push({ content, bytes });
    else this.order({ content, bytes });
  }

  enter(line: string): void {
    this.call({ call: "enter", origin: "prompt", line });
  }

  newSession(): void {
    this.journal.turnOver();
    this.begin();
  }

  /** Ends the entry that is being worked out. */
  interrupt(): void {
    URL.revokeObjectURL(this.flag);
    this.raiseFlag();
  }
}
