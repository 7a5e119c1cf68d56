/** One device's dispatch or release: whether to send it, sending it, and its outcome. */
import { member } from "../../common/json.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { DispatchResponse, WantedSlot } from "../../protocol/api.js";
import { DISPATCH_KEY } from "../../protocol/dispatch/schedule.js";
import { sunspecShadow } from "../../protocol/names.js";
import { plan } from "../../telemetry/dispatch/plan.js";
import type { Shadow, Shadows } from "../aws/shadows.js";
import { outcomeOf, type Sent } from "../devices/outcome.js";
import { type Order, orderIn, statusIn, updateFor } from "./order.js";

export interface Recipient {
  address: DeviceAddress;
  head: Shadow;
  agent?: Shadow;
}

export interface SentOrder extends Sent {
  address: DeviceAddress;
  id: string;
  until?: number;
}

export const ALL_OVER = "its last slot has ended, so nothing was sent";

/** When the head was read, in seconds by AWS's clock. */
export const readAt = ({ head }: Recipient, { clock }: Shadows): number =>
  head.timestamp ?? Math.floor(clock.now() / 1000);

/** The version goes first, since a head keeps its `dispatch` when the agent is taken back to an earlier release. */
export function whyNotUnderstood({ head, agent }: Recipient): string | undefined {
  const [version, major, minor] = /^(\d+)\.(\d+)\.\d+/.exec(String(agent?.state?.reported?.version)) ?? [];
  if (!version)
    return statusIn(head) ? undefined : "the device has no agent that is known to take a dispatch";
  const isOld = Number(major) === 0 && Number(minor) < 4;
  return isOld ? `its agent is version ${version}, and dispatch needs 0.4.0 or later` : undefined;
}

export async function sendOrder(shadows: Shadows, recipient: Recipient, order: Order): Promise<SentOrder> {
  const { address, head } = recipient;
  const map = member(head.state?.reported, "map", "id");
  const { id, desired, token } = updateFor(
    { ...order, map: typeof map === "string" ? map : undefined },
    shadows.clock.now(),
  );
  const name = sunspecShadow(address.device);
  const { version, timestamp } = await shadows.desire(address.thing, name, desired, undefined, token);
  const [first, last] = [order.slots[0], order.slots.at(-1)];
  const moved = first && order.fromNow && timestamp ? timestamp * 1000 - first.from : 0;
  const until = last && last.until + moved;
  return {
    address,
    id,
    until,
    version,
    key: DISPATCH_KEY,
    value: id,
    waitingIn(later) {
      const waiting = orderIn(later);
      return waiting && { value: waiting.id, isThis: waiting.id === id };
    },
    rival: () => "a later dispatch or release",
    prospect: until
      ? `it may yet run, until ${new Date(until).toISOString()}, unless it is withdrawn or released`
      : "any schedule goes on until the agent has seen the release",
  };
}

export const isTurnedDown = (answer?: DispatchResponse): boolean =>
  ["refused", "failed", "expired"].includes(answer?.outcome ?? "");

export async function answerTo(
  shadows: Shadows,
  sent: SentOrder,
  timeoutMs: number,
  pollMs?: number,
): Promise<DispatchResponse> {
  const verdict = await outcomeOf(shadows, sent.address, sent, timeoutMs, pollMs);
  return { ...verdict, id: sent.id, until: isTurnedDown(verdict) ? undefined : sent.until };
}

/** With no slots wanted, it is a release. */
export async function dispatchOne(
  shadows: Shadows,
  recipient: Recipient,
  wanted: WantedSlot[],
  { issuer, timeoutMs }: { issuer: string; timeoutMs: number },
): Promise<DispatchResponse> {
  const slots = plan(wanted, readAt(recipient, shadows));
  if (slots.length === 0 && wanted.length > 0) return { outcome: "expired", reason: ALL_OVER };
  const why = whyNotUnderstood(recipient);
  if (why) return { outcome: "refused", reason: `${why}, so nothing was sent` };
  const fromNow = wanted.every(({ at }) => at === undefined);
  return answerTo(shadows, await sendOrder(shadows, recipient, { slots, issuer, fromNow }), timeoutMs);
}
