import { type PointName, valueAt } from "../../shadow-sunspec/values/point-name.js";
import type { Fetched } from "../cloud/shadow/get.js";
import type { DeviceConfig } from "../config/schema.js";
import type { DocumentReporter } from "../document/reporter.js";
import type { Context } from "../report/context.js";
import { isAction } from "./actions.js";
import {
  checkMode,
  checkTarget,
  checkValue,
  modelsToCheck,
  NOT_LISTED,
  OUT_OF_ORDER,
  slotOf,
} from "./checks.js";
import type { Command } from "./desired.js";
import { isRescaled, shadowWithFactor } from "./rescaling.js";
import { type Result, writeAndVerify } from "./write.js";

export interface Attempt {
  command: Command;
  writable: PointName[];
  /** The head at the latest get. */
  head: Fetched;
  /** Of two reserves that move together, one may be valid only after the other. */
  mayYield: boolean;
  isExpired: () => boolean;
  /** Whether a recent get shows it still in `desired`. */
  isWanted: () => boolean;
  /** Puts it on disk, and says whether that worked. */
  record: () => boolean;
}

export const expired = ({ actionSeconds }: DeviceConfig): Result => [
  "expired",
  `it was not written within ${actionSeconds} s`,
];

/** Checks a command against a fresh reading, and writes it. Undefined if nothing was sent and it is to wait. */
export async function attempt(
  context: Context,
  { config, poller }: DocumentReporter,
  { command, writable, head, mayYield, isExpired, isWanted, record }: Attempt,
): Promise<Result | undefined> {
  const { source } = poller;
  const { path, value } = command;
  const notNow = (): Result | undefined => (isExpired() ? expired(config) : undefined);
  const mayWrite = (): boolean => isWanted() && !isExpired();

  const map = poller.latest?.map;
  if (!map) return writable.some(({ name }) => name === path.name) ? notNow() : ["refused", NOT_LISTED];
  const wrongTarget = checkTarget(command, map, head, writable);
  if (wrongTarget) return ["refused", wrongTarget];
  const slot = slotOf(map, command);
  if (!slot || !poller.answers || !mayWrite()) return notNow();

  const shown = await shadowWithFactor(context, config.name, map, command, slot).catch(() => undefined);
  const reading = shown && (await source.readModels(modelsToCheck(map, command)).catch(() => undefined));
  if (!shown || reading?.map !== map || !mayWrite()) return notNow();
  const { document } = reading;
  const current = valueAt(document, path);
  if (current === undefined) return ["refused", "the point cannot be read"];
  if (isRescaled(command, slot, shown, document))
    return ["refused", "its scale factor has changed since the command was given"];
  const refusal =
    checkValue(command, slot, document) ?? (config.writeInLocalMode ? undefined : checkMode(document));
  if (refusal) return refusal === OUT_OF_ORDER && mayYield ? undefined : ["refused", refusal];

  // Rewriting a setting wears the device's flash.
  if (current === value && !isAction(slot.name)) return ["applied", "it already had this value"];
  if (!record()) return ["refused", "stateDir cannot be written, so a restart could repeat it"];
  const options = { source, clock: context.clock, readBackMs: config.readBackSeconds * 1000, mayWrite };
  return (await writeAndVerify(command, slot, reading, options)) ?? notNow();
}
