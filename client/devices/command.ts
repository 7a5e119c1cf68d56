import * as z from "zod";
import { codeOf, messageOf, SunbridgeError, UsageError } from "../../common/error.js";
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { commandKey, type Outcome } from "../../protocol/head.js";
import { AGENT_SHADOW, sunspecShadow } from "../../protocol/names.js";
import type { Catalogue } from "../../shadow-sunspec/catalogue/catalogue.js";
import type { RawValue, SunSpecDocument } from "../../shadow-sunspec/document.js";
import { type ResolvedPoint, resolvePoint } from "../../shadow-sunspec/values/point-name.js";
import { toRaw } from "../../shadow-sunspec/values/unscale.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { freshnessOf } from "./freshness.js";

const POLL_MS = 250;

export interface CommandResult {
  /**
   * The agent's outcome; or `superseded`, when another command for the point took this one's place; or
   * `pending`, when the wait ended with the command still in the shadow, from where it may yet run.
   */
  outcome: Outcome | "superseded" | "pending";
  reason: string;
  /** As the register holds it. */
  raw: RawValue;
}

export interface Command extends ResolvedPoint {
  raw: RawValue;
}

const outcomeSchema = z.object({
  outcome: z.enum(["applied", "refused", "failed", "expired", "unknown"]),
  reason: z.string().catch(""),
  value: z.unknown().optional(),
  version: z.number(),
});

/** A named point and a value in real units, as a place in the document and a raw value. */
export function prepareCommand(
  document: SunSpecDocument,
  point: string,
  value: RawValue,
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
  return { ...resolved, raw: toRaw(resolved, value, document.sf?.[resolved.key]) };
}

const pathOf = ({ key, repeat, name }: Command): string[] =>
  repeat === undefined ? ["models", key, "fixed", name] : ["models", key, "repeating", repeat, name];

function desiredFor({ key, id, repeat, name, raw }: Command): object {
  const points = { [name]: raw };
  return {
    models: {
      [key]: { id, ...(repeat === undefined ? { fixed: points } : { repeating: { [repeat]: points } }) },
    },
  };
}

type Verdict = Omit<CommandResult, "raw">;

const superseded = (by: unknown): Verdict => ({
  outcome: "superseded",
  reason: `a later command for the point (raw value ${JSON.stringify(by)}) took its place; the events tell whether this one ran first`,
});

function outcomeIn(head: Shadow | undefined, command: Command, version: number): Verdict | undefined {
  const key = commandKey(command.key, command.repeat, command.name);
  const found = outcomeSchema.safeParse(member(head?.state?.reported, "commands", key)).data;
  if (!found || found.version < version) return undefined;
  // A long string is not echoed.
  const isOurs =
    found.value === command.raw || (found.value === undefined && typeof command.raw === "string");
  return isOurs ? { outcome: found.outcome, reason: found.reason } : superseded(found.value);
}

async function withoutOutcome(
  shadows: Shadows,
  thing: string,
  head: Shadow | undefined,
  command: Command,
): Promise<Verdict> {
  const waiting = member(head?.state?.desired, ...pathOf(command));
  if (waiting === undefined) {
    return {
      outcome: "unknown",
      reason: "the command has left the shadow with no outcome there; the events may have one",
    };
  }
  if (waiting !== command.raw) return superseded(waiting);
  const { status } = freshnessOf(
    { head, agent: await shadows.get(thing, AGENT_SHADOW) },
    shadows.clock.now(),
  );
  const why = {
    offline: "the agent is offline",
    unreachable: "the agent cannot reach the device",
    stale: "the agent is silent",
    live: "the agent has not answered yet",
  }[status];
  const next = "an action expires (after 60 s by default), and a setting is written when the device is back";
  return { outcome: "pending", reason: `${why}, and the command is still in the shadow: ${next}` };
}

const unconfirmed = (what: string, cause: unknown): SunbridgeError =>
  new SunbridgeError(
    "COMMAND_UNCONFIRMED",
    `${what} (${messageOf(cause)})`,
    "Check the events before sending it again",
    {
      cause,
    },
  );

/** Puts the command in the head's `desired`, and waits for the agent to answer a version that has it. */
export async function sendCommand(
  shadows: Shadows,
  { thing, device }: DeviceAddress,
  command: Command,
  timeoutMs: number,
): Promise<CommandResult> {
  const { clock } = shadows;
  const version = await shadows
    .desire(thing, sunspecShadow(device), desiredFor(command))
    .catch((error: unknown) => {
      const status = Number(member(error, "cause", "$metadata", "httpStatusCode"));
      const refused = status < 500 || (codeOf(error) !== "AWS_UNREACHABLE" && codeOf(error) !== "AWS_FAILED");
      throw refused ? error : unconfirmed("AWS may or may not have taken the command", error);
    });
  const deadline = clock.now() + timeoutMs;
  for (;;) {
    await clock.sleep(Math.max(0, Math.min(POLL_MS, deadline - clock.now())));
    const last = clock.now() >= deadline;
    try {
      const head = await shadows.get(thing, sunspecShadow(device));
      const verdict =
        outcomeIn(head, command, version) ?? (last && (await withoutOutcome(shadows, thing, head, command)));
      if (verdict) return { ...verdict, raw: command.raw };
    } catch (error) {
      if (last) throw unconfirmed("the command was sent, but its outcome could not be read", error);
    }
  }
}
