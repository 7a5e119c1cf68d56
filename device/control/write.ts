import { codeOf, messageOf, SunbridgeError } from "../../common/error.js";
import type { Outcome } from "../../protocol/head.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import type { SunSpecDocument } from "../../shadow-sunspec/document.js";
import { valueAt } from "../../shadow-sunspec/values/point-name.js";
import { type Clock, pause } from "../host/clock.js";
import type { DocumentSource, Reading } from "../sources/source.js";
import { effectOf, isAction, isReset } from "./actions.js";
import type { Command } from "./desired.js";

const READ_BACK_EVERY_MS = 200;

export type Result = [outcome: Outcome, reason: string];

/** What a reading after the write proves, and whether waiting could still change that. */
function judge(
  { path, value }: Command,
  before: SunSpecDocument,
  after: SunSpecDocument | undefined,
  acknowledged: boolean,
): Result {
  const now = after && valueAt(after, path);
  const doubt = acknowledged ? "the device acknowledged the write" : "the write was not answered";
  if (!after || now === undefined) return ["unknown", `${doubt}, and it could not be read back`];
  const effect = effectOf(after, path, value);
  // Without an acknowledgement, only a change is evidence.
  if (now === value && (acknowledged || valueAt(before, path) !== value))
    return [
      "applied",
      effect && !effect.shown ? `read back; ${effect.point} does not show it yet` : "read back",
    ];
  if (effect?.shown && (acknowledged || !effectOf(before, path, value)?.shown))
    return ["applied", `${effect.point} shows it`];
  if (!acknowledged) return ["unknown", `${doubt} and shows no effect; it is not repeated`];
  if (now === 0 && isReset(path.name)) return ["applied", "acknowledged, and the register cleared itself"];
  const holdsNothing = isAction(path.name) && (now === 0 || now === 0xffff);
  return holdsNothing
    ? ["unknown", `${doubt}, but shows no effect`]
    : ["failed", `${doubt}, but reads back ${now}`];
}

interface WriteOptions {
  source: DocumentSource;
  clock: Clock;
  readBackMs: number;
  /** Asked last of all, since a slow line can hold a write up. */
  mayWrite: () => boolean;
}

/** Writes once, and reads back until the write shows or the time is up. Undefined if nothing was sent. */
export async function writeAndVerify(
  command: Command,
  slot: Slot,
  before: Reading,
  { source, clock, readBackMs, mayWrite }: WriteOptions,
): Promise<Result | undefined> {
  const { path, value } = command;
  let acknowledged = true;
  try {
    await source.write(before.map, path.key, slot, value, () => {
      if (!mayWrite()) throw new Error("the command no longer stands");
    });
  } catch (error) {
    if (codeOf(error) === "MODBUS_EXCEPTION")
      return ["failed", error instanceof SunbridgeError ? error.problem : messageOf(error)];
    if (codeOf(error) !== "MODBUS_WRITE_UNKNOWN") return undefined;
    acknowledged = false;
  }
  const deadline = clock.monotonic() + readBackMs;
  for (;;) {
    const after = await source.readModels([path.key]).catch(() => undefined);
    const result = judge(
      command,
      before.document,
      after?.map.id === before.map.id ? after.document : undefined,
      acknowledged,
    );
    if (result[0] === "applied" || clock.monotonic() >= deadline) return result;
    await pause(clock, READ_BACK_EVERY_MS);
  }
}
