/** What became of a command that AWS has taken. */
import * as z from "zod";
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { Outcome } from "../../protocol/head.js";
import { AGENT_SHADOW, sunspecShadow } from "../../protocol/names.js";
import { unconfirmed } from "../aws/errors.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { freshnessOf, isUnlisted } from "./freshness.js";

export const POLL_MS = 250;

export interface Verdict {
  /**
   * The agent's outcome; or `superseded`, when another command for the point took this one's place; or
   * `pending`, when the wait ended with the command still in the shadow, from where it may yet run.
   */
  outcome: Outcome | "superseded" | "pending";
  reason: string;
}

export interface Sent {
  /** Of its outcome in `reported.commands`, which echoes `value`. */
  key: string;
  value: unknown;
  /** What stands in its place in `desired`. */
  waitingIn(head: Shadow | undefined): { value: unknown; isThis: boolean } | undefined;
  /** Names what took its place. */
  rival(value: unknown): string;
  /** What may yet become of it while it waits. */
  prospect: string;
  /** Of the head that first held it. */
  version: number;
}

const outcomeSchema = z.object({
  outcome: z.enum(["applied", "refused", "failed", "expired", "unknown"]),
  reason: z.string().catch(""),
  value: z.unknown().optional(),
  version: z.number(),
});

const superseded = (sent: Sent, by: unknown): Verdict => ({
  outcome: "superseded",
  reason: `${sent.rival(by)} took its place; the events tell whether this one ran first`,
});

function outcomeIn(head: Shadow | undefined, sent: Sent): Verdict | undefined {
  const found = outcomeSchema.safeParse(member(head?.state?.reported, "commands", sent.key)).data;
  if (!found || found.version < sent.version) return undefined;
  // A long string is not echoed.
  const isOurs = found.value === sent.value || (found.value === undefined && typeof sent.value === "string");
  return isOurs ? { outcome: found.outcome, reason: found.reason } : superseded(sent, found.value);
}

async function withoutOutcome(
  shadows: Shadows,
  { thing, device }: DeviceAddress,
  head: Shadow | undefined,
  sent: Sent,
): Promise<Verdict> {
  const waiting = sent.waitingIn(head);
  if (!waiting) {
    return {
      outcome: "unknown",
      reason:
        "the command has left the shadow with no outcome there; the events tell whether it was withdrawn",
    };
  }
  if (!waiting.isThis) return superseded(sent, waiting.value);
  const agent = await shadows.get(thing, AGENT_SHADOW);
  const { status } = freshnessOf({ head, agent }, shadows.clock.now());
  const byStatus = {
    offline: "the agent is offline",
    unreachable: "the agent cannot reach the device",
    stale: "the agent is silent",
    live: "the agent has not answered yet",
  }[status];
  const why = isUnlisted(agent, device) ? "the agent no longer has the device" : byStatus;
  return { outcome: "pending", reason: `${why}, and the command is still in the shadow: ${sent.prospect}` };
}

/** Waits for the agent to answer a version that has the command. */
export async function outcomeOf(
  shadows: Shadows,
  address: DeviceAddress,
  sent: Sent,
  timeoutMs: number,
  pollMs = POLL_MS,
): Promise<Verdict> {
  const { clock } = shadows;
  const deadline = clock.now() + timeoutMs;
  for (;;) {
    await clock.sleep(Math.max(0, Math.min(pollMs, deadline - clock.now())));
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
