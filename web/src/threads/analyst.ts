// The worker that has the language server's analysis.

import type { AnalystCall, Bytes, Parcel } from "../messages";
import { connect, tellPage } from "./engine";

let call: ((call: AnalystCall, bytes?: Bytes) => void) | undefined;

onmessage = ({ data }: MessageEvent<WebAssembly.Module | Parcel<AnalystCall>>) => {
  if ("content" in data) call?.(data.content, data.bytes);
  else call = connect(data, "call_analyst", (content) => tellPage({ content }));
};
