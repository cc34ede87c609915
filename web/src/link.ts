// A text in a link's fragment, which no server is sent.

import { pack, TooLong, unpack } from "./packed";

const MOST_KIB = 64;
const TOO_LONG = `a link holds ${MOST_KIB} KiB of text at most`;

export interface Shared {
  isProgram: boolean;
  text: string;
}

/** It throws an error with a message for the musician. */
export async function fragmentOf({ isProgram, text }: Shared): Promise<string> {
  if (new Blob([text]).size > MOST_KIB * 1024) throw new Error(TOO_LONG);
  const letters = btoa(Array.from(await pack(text), (byte) => String.fromCharCode(byte)).join(""));
  return `#${isProgram ? "oct" : "session"}=${letters.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** It throws an error with a message for the musician. */
export async function sharedBy(fragment: string): Promise<Shared> {
  if (fragment.length > 2 * MOST_KIB * 1024) throw new Error(TOO_LONG);
  const [, kind, letters = ""] = /^#(oct|session)=([\w-]+)$/.exec(fragment) ?? [];
  try {
    const packed = Uint8Array.from(atob(letters.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
    const bytes = await unpack(new Blob([packed]).stream(), MOST_KIB * 1024);
    if (kind === undefined) throw new Error("it has no text");
    return { isProgram: kind === "oct", text: new TextDecoder("utf-8", { fatal: true }).decode(bytes) };
  } catch (error) {
    throw new Error(error instanceof TooLong ? TOO_LONG : "it is broken, or was cut short on its way", { cause: error });
  }
}
