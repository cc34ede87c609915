// Bytes in gzip's form.

import type { Bytes } from "./messages";

export class TooLong extends Error {}

/** It stops reading at `most` bytes, so a few cannot unpack to fill the memory. */
export async function unpack(packed: ReadableStream<BufferSource>, most = Infinity): Promise<Bytes> {
  const reader = packed.pipeThrough(new DecompressionStream("gzip")).getReader();
  const parts: Bytes[] = [];
  let size = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    parts.push(next.value);
    size += next.value.length;
    if (size > most) {
      await reader.cancel();
      throw new TooLong();
    }
  }
  const whole = new Uint8Array(size);
  parts.reduce((offset, part) => (whole.set(part, offset), offset + part.length), 0);
  return whole;
}

export async function pack(text: string): Promise<Bytes> {
  return new Uint8Array(await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"))).arrayBuffer());
}

/** One of the page's own files. */
export async function fetchPacked(name: string, tries = 3): Promise<Bytes> {
  try {
    const response = await fetch(`${name}.bin`);
    if (!response.ok || !response.body) throw new Error(`${name}.bin gave status ${response.status}`);
    return await unpack(response.body);
  } catch (error) {
    if (tries === 1) throw error;
    await new Promise((resolve) => setTimeout(resolve, 300));
    return fetchPacked(name, tries - 1);
  }
}
