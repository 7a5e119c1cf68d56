/** Makes ocpp-rpc bear with broken JSON, and keep to the error codes of OCPP 1.6J. */
import type { RPCClient } from "ocpp-rpc";
import { messageOf } from "../../../common/error.js";
import type { Warn } from "./messages/fields.js";

const CALL_ERROR = 4;
const CODES_OF_OCPP_2 = new Set<unknown>(["RpcFrameworkError", "MessageTypeNotSupported"]);
const HEADER = /^\s*\[\s*([234])\s*,\s*"([^"\\]{1,64})"/;
/** A string, so that it is passed over; or a comma with nothing before or after it. */
const STRAY_COMMA = /("(?:[^"\\]|\\.)*"?)|,(?=\s*[,\]}])|,(?<=[[{]\s*,)/g;

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Changes no number: a control character between two digits becomes a space, which is still no JSON. */
const repaired = (text: string): string => text.replace(/\p{Cc}/gu, " ").replace(STRAY_COMMA, "$1");

function keepToOcpp16(frame: unknown[] | null): void {
  if (frame?.[0] === CALL_ERROR && CODES_OF_OCPP_2.has(frame[2])) frame[2] = "FormationViolation";
}

export function bearWithFrames(client: RPCClient, warn: Warn): void {
  // The library has no hook ahead of its parser.
  const inner = client as unknown as { _onMessage: (buffer: Buffer) => void };
  const receive = inner._onMessage.bind(client);
  inner._onMessage = (buffer: Buffer): void => {
    const text = buffer.toString();
    const [, type, id] = HEADER.exec(text) ?? [];
    if (!id || isJson(text)) return receive(buffer);
    const mended = repaired(text);
    if (isJson(mended)) {
      warn("repair", "repaired a frame that is not JSON");
      return receive(Buffer.from(mended));
    }
    warn("frame", "skipped a malformed frame (it is not JSON)");
    // A charger sends nothing more until it has an answer with its request's id.
    const error = [CALL_ERROR, id, "FormationViolation", "The frame must be JSON", {}];
    if (type === "2") client.sendRaw(JSON.stringify(error));
  };
  // Both events come before the frame is sent.
  client.on("response", ({ outbound, payload }: { outbound: boolean; payload: unknown[] }) => {
    if (outbound) keepToOcpp16(payload);
  });
  client.on("badMessage", ({ error, response }: { error: unknown; response: unknown[] | null }) => {
    keepToOcpp16(response);
    warn("frame", `skipped a malformed frame (${messageOf(error).slice(0, 80)})`);
  });
}
