/** What became of a command that AWS has taken. */
import * as z from "zod";
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import { keyOf } from "../../protocol/commands.js";
import type { Outcome } from "../../protocol/head.js";
import { AGENT_SHADOW, sunspecShadow } from "../../protocol/names.js";
import { unconfirmed } from "../aws/errors.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { commandsIn, type Desired } from "./desired.js";
import { freshnessOf, isUnlisted } from "./freshness.js";

const POLL_MS = 250;

export interface Verdict {
  /**
   * The agent's outcome; or `superseded`, when another command for the point took this one's place; or
   * `pending`, when the wait ended with the command still in the shadow, from where it may yet run.
   */
  outcome: Outcome | "superseded" | "pending";
  reason: string;
}

interface Sent extends Desired {
  /** Of the head that first held it. */
  version: number;
}

const outcomeSchema = z.object({
  outcome: z.enum(["applied", "refused", "failed", "expired", "unknown"]),
  reason: z.string().catch(""),
  value: z.unknown().optional(),
  version: z.number(),
});

const superseded = (by: unknown): Verdict => ({
  outcome: "superseded",
  reason: `a later command for the point (raw value ${JSON.stringify(by)}) took its place; the events tell whether this one ran first`,
});

function outcomeIn(head: Shadow | undefined, sent: Sent): Verdict | undefined {
  const found = outcomeSchema.safeParse(member(head?.state?.reported, "commands", keyOf(sent))).data;
  if (!found || found.version < sent.version) return undefined;
  // A long string is not echoed.
  const isOurs = found.value === sent.raw || (found.value === undefined && typeof sent.raw === "string");
  return isOurs ? { outcome: found.outcome, reason: found.reason } : superseded(found.value);
}

async function withoutOutcome(
  shadows: Shadows,
  { thing, device }: DeviceAddress,
  head: Shadow | undefined,
  sent: Sent,
): Promise<Verdict> {
  const waiting = commandsIn(head?.state?.desired, head?.metadata?.desired).find(
    (other) => keyOf(other) === keyOf(sent),
  );
  if (!waiting) {
    return {
      outcome: "unknown",
      reason:
        "the command has left the shadow with no outcome there; the events tell whether it was withdrawn",
    };
  }
  if (waiting.raw !== sent.raw || waiting.id !== sent.id) return superseded(waiting.raw);
  const agent = await shadows.get(thing, AGENT_SHADOW);
  const { status } = freshnessOf({ head, agent }, shadows.clock.now());
  const byStatus = {
    offline: "the agent is offline",
    unreachable: "the agent cannot reach the device",
    stale: "the agent is silent",
    live: "the agent has not answered yet",
  }[status];
  const why = isUnlisted(agent, device) ? "the agent no longer has the device" : byStatus;
  const next =
    "it runs when the device is back, unless it has expired (an action does after 60 s by default)";
  return { outcome: "pending", reason: `${why}, and the command is still in the shadow: ${next}` };
}

/** Waits for the agent to answer a version that has the command. */
export async function outcomeOf(
  shadows: Shadows,
  address: DeviceAddress,
  sent: Sent,
  timeoutMs: number,
): Promise<Verdict> {
  const { clock } = shadows;
  const deadline = clock.now() + timeoutMs;
  for (;;) {
    await clock.sleep(Math.max(0, Math.min(POLL_MS, deadline - clock.now())));
    const last = clock.now() >= deadline;
    try {
      const head = await shadows.get(address.thing, sunspecShadow(address.device));
      const verdict = outcomeIn(head, sent) ?? (last && (await withoutOutcome(shadows, address, head, sent)));
      if (verdict) return verdict;
    } catch (error) {
      if (last) throw unconfirmed("the command was sent, but its outcome could not be read", error);
    }
  }
}
