import { randomBytes } from "node:crypto";
import { SunbridgeError, UsageError } from "../../common/error.js";
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { type CommandTerms, desiredWith, keyOf, STOP_TOKEN, stoppingValue } from "../../protocol/commands.js";
import { sunspecShadow } from "../../protocol/names.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { RawValue } from "../../shadow-sunspec/document.js";
import { type PointPath, resolvePoint } from "../../shadow-sunspec/values/point-name.js";
import { toRaw } from "../../shadow-sunspec/values/unscale.js";
import type { Shadows } from "../aws/shadows.js";
import { commandsIn } from "./desired.js";
import { outcomeOf, type Sent, type Verdict } from "./outcome.js";
import type { Target } from "./reader.js";

export interface CommandResult extends Verdict {
  /** As the register holds it. */
  raw: RawValue;
}

export interface Order {
  point: string;
  /** In real units, or an enum's name. */
  value: RawValue;
  issuer: string;
  expiresInSeconds?: number;
}

interface Command extends PointPath {
  modelId: number;
  raw: RawValue;
  /** The head's `map.id`. */
  map?: string;
  /** The scale factor with which `raw` was worked out, and the shadow that gave it. The head is part 0. */
  factor?: { name: string; power?: number; part: number };
  /** Null takes out what an earlier command's terms left. Absent for an agent that takes none. */
  terms?: { [Key in keyof CommandTerms]-?: CommandTerms[Key] | null } & { id: string };
}

/** A named point and a value in real units, as a place in the document, a raw value and what that rests on. */
export function prepareCommand(
  { head, document, sources, readAt }: Target,
  { point, value, issuer, expiresInSeconds }: Order,
  catalogue?: Catalogue,
): Command {
  const resolved = resolvePoint(document, point, catalogue);
  if (!resolved.point.writable) {
    throw new UsageError(
      "POINT_READ_ONLY",
      `${point} is read-only`,
      "Name a writable point, such as 802.SetOp",
    );
  }
  if (expiresInSeconds !== undefined && !head.takesTerms) {
    const problem = "the device's agent is of a release that cannot honour an expiry, so nothing was sent";
    throw new UsageError("EXPIRY_UNSUPPORTED", problem, "Upgrade the agent, or leave the expiry out");
  }
  const { key, repeat, name, sf } = resolved;
  const raw = toRaw(resolved, value, document.sf?.[key]);
  const factor =
    typeof sf === "string"
      ? {
          name: sf,
          power: document.sf?.[key]?.[sf],
          part: sources.findLastIndex((source) => source.sf?.[key]?.[sf] !== undefined),
        }
      : undefined;
  const command = { key, repeat, name, modelId: resolved.id, raw, map: head.map?.id, factor };
  if (!head.takesTerms) return command;
  const terms = {
    id: randomBytes(6).toString("base64url"),
    value: raw,
    by: issuer,
    sf: factor?.power ?? null,
    map: command.map ?? null,
    until: expiresInSeconds === undefined ? null : readAt + Math.ceil(expiresInSeconds),
  };
  return { ...command, terms };
}

const outdated = (what: string): SunbridgeError =>
  new SunbridgeError("COMMAND_OUTDATED", `${what} has changed, so nothing was sent`, "Send it again");

/**
 * In place of an agent that takes no terms, which notices only what changes after a command has arrived. Gives the
 * head's version where holding the update to it keeps the factor from changing unseen.
 */
async function checkAgain(
  shadows: Shadows,
  { thing, device }: DeviceAddress,
  { key, map, factor }: Command,
): Promise<number | undefined> {
  const head = await shadows.get(thing, sunspecShadow(device));
  if (member(head?.state?.reported, "map", "id") !== map) throw outdated("the device's map");
  if (!factor) return undefined;
  const source = factor.part > 0 ? await shadows.get(thing, sunspecShadow(device, factor.part)) : head;
  if (member(source?.state?.reported, "sf", key, factor.name) !== factor.power)
    throw outdated("its scale factor");
  return source === head ? head?.version : undefined;
}

/** Puts the command in the head's `desired`, and waits for its outcome. */
export async function sendCommand(
  shadows: Shadows,
  address: DeviceAddress,
  command: Command,
  timeoutMs: number,
): Promise<CommandResult> {
  const { name, raw, terms } = command;
  const desired = desiredWith(command, raw, command);
  const token = raw === stoppingValue(name) ? STOP_TOKEN : undefined;
  const check = terms ? undefined : (): Promise<number | undefined> => checkAgain(shadows, address, command);
  let version: number;
  try {
    ({ version } = await shadows.desire(address.thing, sunspecShadow(address.device), desired, check, token));
  } catch (error) {
    if (error instanceof SunbridgeError && error.code === "COMMAND_OUTDATED")
      return { outcome: "refused", reason: error.problem, raw };
    throw error;
  }
  const key = keyOf(command);
  const sent: Sent = {
    key,
    value: raw,
    version,
    waitingIn(head) {
      const waiting = commandsIn(head?.state?.desired, head?.metadata?.desired).find(
        (one) => keyOf(one) === key,
      );
      return waiting && { value: waiting.raw, isThis: waiting.raw === raw && waiting.id === terms?.id };
    },
    rival: (value) => `a later command for the point (raw value ${JSON.stringify(value)})`,
    prospect: "it runs when the device is back, unless it has expired (an action does after 60 s by default)",
  };
  return { ...(await outcomeOf(shadows, address, sent, timeoutMs)), raw };
}
