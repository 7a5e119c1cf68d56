/** Sorts a head's `desired` into commands, a dispatch's order, and junk. */
import { createHash } from "node:crypto";
import { jsonBytes, member } from "../../common/json.js";
import { type CommandTerms, desiredWith, type Found, keyOf, sortDesired } from "../../protocol/commands.js";
import { DISPATCH_KEY, dispatchIn, type DispatchOrder } from "../../protocol/dispatch/schedule.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { merge, type Patch } from "../../shadow-sunspec/shadows/patch.js";
import type { PointPath } from "../../shadow-sunspec/values/point-name.js";
import type { Fetched } from "../cloud/shadow/get.js";
import { isStop } from "./actions.js";

const MAX_TEXT = 64;
/** Each gets an outcome of its own, and the ledger must hold them all. Any more are junk. */
const MAX_COMMANDS = 48;
const MAX_JUNK = 4;

interface Request {
  /** The same for as long as nobody writes this place in `desired` again. */
  identity: string;
  /** Its key in `reported.commands`. */
  key: string;
  /** Its path in `desired`, made safe to show. */
  label: string;
  value?: RawValue;
  terms?: CommandTerms;
}

export interface Dated extends Request {
  /** When it was given, by AWS's clock (seconds). NaN if AWS did not say. */
  givenAt: number;
  /** The head as it was when the agent first saw the command. */
  foundIn: Fetched;
}

export interface Command extends Dated {
  path: PointPath;
  value: RawValue;
  /** The `id` that stood beside it, if any. */
  modelId?: unknown;
}

export interface Order extends Dated, Omit<DispatchOrder, "givenAt"> {
  /** As it stands in `desired`. */
  written: unknown;
}

export interface Junk extends Request {
  reason: string;
}

const digest = (...parts: unknown[]): string =>
  createHash("sha256").update(JSON.stringify(parts)).digest("base64url").slice(0, 16);

const isValue = (value: unknown): value is RawValue =>
  typeof value === "number" || (typeof value === "string" && jsonBytes(value) <= MAX_TEXT);

/** Stops first, then the oldest. */
export const byUrgency = (a: Command, b: Command): number =>
  Number(isStop(b)) - Number(isStop(a)) || a.givenAt - b.givenAt;

const requestAt = ({ place, value, stamp }: Found): Request => ({
  identity: digest(place, value, stamp),
  key: `junk_${digest(place).replace(/\W/g, "").slice(0, 6)}`,
  label: place
    .join(".")
    .replace(/[^\w.-]/g, "?")
    .slice(0, 60),
});

/** The commands come in order of urgency. */
export function readDesired(shadow: Fetched): { commands: Command[]; junk: Junk[] } {
  const { entries, strays } = sortDesired(shadow.desired, shadow.metadata.desired);
  const commands: Command[] = [];
  const junk: Junk[] = strays.map((stray) => ({ ...requestAt(stray), reason: stray.reason }));

  for (const entry of entries) {
    const { path, value, modelId, givenAt = NaN, terms, flaw } = entry;
    const found = { ...requestAt(entry), key: keyOf(path) };
    if (!isValue(value)) {
      junk.push({ ...found, reason: "the value must be a number or a short string" });
      continue;
    }
    const identity = terms ? digest(found.identity, terms.id) : found.identity;
    const asked = { ...found, identity, value, terms };
    if (flaw) junk.push({ ...asked, reason: `\`${flaw}\` in its terms is of the wrong type` });
    else commands.push({ ...asked, path, modelId, givenAt, foundIn: shadow });
  }

  for (const command of commands.sort(byUrgency).splice(MAX_COMMANDS))
    junk.push({ ...command, reason: "too many commands are waiting" });
  const rest = junk.splice(MAX_JUNK);
  const identity = digest(rest.map((item) => item.identity));
  if (rest.length > 0)
    junk.push({
      identity,
      key: "junk_rest",
      label: "desired",
      reason: `${rest.length} more keys are not commands that can be taken`,
    });
  return { commands, junk };
}

export function readOrder(shadow: Fetched): Order | undefined {
  const order = dispatchIn(shadow.desired, shadow.metadata.desired);
  if (!order) return undefined;
  const written = shadow.desired[DISPATCH_KEY];
  const stamp = member(shadow.metadata.desired, DISPATCH_KEY);
  const request = requestAt({ place: [DISPATCH_KEY], value: written, stamp });
  const { id: value, givenAt = NaN } = order;
  return { ...order, ...request, key: DISPATCH_KEY, value, givenAt, foundIn: shadow, written };
}

const patchOf = (one: Command | Order): object =>
  "path" in one ? desiredWith(one.path, one.value, one) : { [DISPATCH_KEY]: one.written };

/** A `desired` section that holds these requests, their terms and nothing else. */
export const desiredOf = (requests: (Command | Order)[]): Patch =>
  requests.reduce<Patch>((desired, one) => merge(desired, patchOf(one)), {});
