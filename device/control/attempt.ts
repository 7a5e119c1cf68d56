import { valueAt } from "../../shadow-sunspec/values/point-name.js";
import type { Fetched } from "../cloud/shadow/get.js";
import type { DocumentReporter } from "../document/reporter.js";
import type { Context } from "../report/context.js";
import { isAction, isRefresh } from "./actions.js";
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
import type { Result } from "./judge.js";
import type { HeldMaxima } from "./limits/held.js";
import { isRescaled, RESCALED, shadowWithFactor } from "./rescaling.js";
import { allowanceFor, type Writable } from "./writable.js";
import { writeAndVerify } from "./write.js";

export interface Attempt {
  command: Command;
  writable: Writable[];
  maxima: HeldMaxima;
  /** The head at the latest get. */
  head: Fetched;
  /** Of two reserves that move together, one may be valid only after the other. */
  mayYield: boolean;
  /** The outcome of a command that may no longer be written. It is asked again just before the write. */
  objection: () => Result | undefined;
  /** Whether a recent get shows it still in `desired`. */
  isWanted: () => boolean;
  /** Whether to go on waiting for a slow contactor. */
  mayLinger: () => boolean;
  /** Puts it on disk, and says whether that worked. */
  record: () => boolean;
}

/** Checks a command against a fresh reading, and writes it. Undefined if nothing was sent and it is to wait. */
export async function attempt(
  context: Context,
  { config, poller }: DocumentReporter,
  { command, writable, maxima, head, mayYield, objection, isWanted, mayLinger, record }: Attempt,
): Promise<Result | undefined> {
  const { source } = poller;
  const { path, value } = command;
  const mayWrite = (): boolean => isWanted() && !objection();

  const map = poller.latest?.map;
  const wrongTarget = map && checkTarget(command, map, head);
  if (wrongTarget) return ["refused", wrongTarget];
  const allowance = allowanceFor(writable, command, map);
  if (!allowance) return ["refused", NOT_LISTED];
  const slot = map && slotOf(map, command);
  if (!slot || !poller.answers || !mayWrite()) return objection();

  const shown = await shadowWithFactor(context, config.name, map, command, slot).catch(() => undefined);
  const reading =
    shown && (await source.readModels(modelsToCheck(map, command, slot)).catch(() => undefined));
  if (!shown || reading?.map !== map || !mayWrite()) return objection();
  const { document } = reading;
  const current = valueAt(document, path);
  if (current === undefined) return ["refused", "the point cannot be read"];
  if (isRescaled(command, slot, shown, document)) return ["refused", RESCALED];
  const refusal =
    checkValue(command, slot, reading, allowance, config, maxima.note(path, slot, reading)) ??
    (config.writeInLocalMode ? undefined : checkMode(document));
  if (refusal) return refusal === OUT_OF_ORDER && mayYield ? undefined : ["refused", refusal];

  // Rewriting a setting wears the device's flash.
  if (current === value && !isAction(slot.name) && !isRefresh(command, document))
    return ["applied", "it already had this value"];
  if (!record()) return ["refused", "stateDir cannot be written, so a restart could repeat it"];
  const readBackMs = config.readBackSeconds * 1000;
  const options = { source, clock: context.clock, readBackMs, mayWrite, mayLinger };
  return (await writeAndVerify(command, slot, reading, options)) ?? objection();
}
