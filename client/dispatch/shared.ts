/** Shares totals among several batteries, in place of whatever each of them had. */
import { codeOf, UsageError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import type { DispatchResponse, Share, SharedDispatch, WantedSlot } from "../../protocol/api.js";
import type { DispatchSlot } from "../../protocol/dispatch/schedule.js";
import { placed } from "../../telemetry/dispatch/placed.js";
import { plan } from "../../telemetry/dispatch/plan.js";
import { share } from "../../telemetry/dispatch/share.js";
import { Pacer } from "../aws/pacer.js";
import type { Shadows } from "../aws/shadows.js";
import { POLL_MS } from "../devices/outcome.js";
import { AT_ONCE, type Devices, failureOf, type Member, readGroup } from "./group.js";
import { mayBeDispatched } from "./order.js";
import {
  ALL_OVER,
  answerTo,
  isTurnedDown,
  readAt,
  type Recipient,
  sendOrder,
  type SentOrder,
  whyNotUnderstood,
} from "./send.js";

/** Half of what AWS allows a whole account in its smaller regions. */
const REQUESTS_A_SECOND = 200;

type Orders = Map<Recipient, DispatchSlot[]>;

const failed = (error: unknown): DispatchResponse =>
  codeOf(error) === "COMMAND_UNCONFIRMED"
    ? { outcome: "unknown", reason: "AWS's answer was lost, so it may have been sent: see the events" }
    : { outcome: "failed", reason: `it was not sent: ${failureOf(error)}` };

const hadDispatch = (recipient: Recipient): boolean =>
  mayBeDispatched(recipient.head) && whyNotUnderstood(recipient) === undefined;

/** With no slots wanted, it releases them all. The wait counts from the call. */
export async function dispatchShared(
  shadows: Shadows,
  devices: Devices,
  wanted: WantedSlot[],
  { issuer, timeoutMs }: { issuer: string; timeoutMs: number },
): Promise<SharedDispatch> {
  const { clock } = shadows;
  const deadline = clock.now() + timeoutMs;
  const pacer = new Pacer(clock, REQUESTS_A_SECOND);
  const turn = (): Promise<void> => pacer.turn("all");

  /** All are sent before any is waited for, since waiting uses the same quota. */
  async function give(orders: Orders): Promise<Map<Recipient, DispatchResponse>> {
    const sent = await inParallel([...orders], AT_ONCE, async ([recipient, slots]) => {
      await turn();
      return [recipient, await sendOrder(shadows, recipient, { slots, issuer }).catch(failed)] as const;
    });
    const pollMs = Math.max(POLL_MS, (2000 * orders.size) / REQUESTS_A_SECOND);
    const answer = async (one: SentOrder | DispatchResponse, at: number): Promise<DispatchResponse> => {
      if ("outcome" in one) return one;
      const left = Math.max(0, deadline - clock.now());
      // Each keeps its own offset, so that the polls come evenly.
      await clock.sleep((pollMs * at) / orders.size);
      const { id, until } = one;
      return answerTo(shadows, one, left, pollMs).catch((error: unknown) => ({
        ...failed(error),
        id,
        until,
      }));
    };
    return new Map(
      await Promise.all(sent.map(async ([to, one], at) => [to, await answer(one, at)] as const)),
    );
  }

  const members = await readGroup(shadows, devices, turn);
  const recipients = members.flatMap(({ recipient }) => recipient ?? []);
  // One start for all, so that they change together from slot to slot.
  const times = recipients.map((recipient) => readAt(recipient, shadows));
  const slots = plan(wanted, times.length > 0 ? Math.max(...times) : Math.floor(clock.now() / 1000));
  const isRelease = wanted.length === 0;
  if (slots.length === 0 && !isRelease) throw new UsageError("BAD_DISPATCH", ALL_OVER, "Check its times");

  const able = members.filter(({ headroom }) => headroom);
  const parts = share(
    slots,
    able.flatMap(({ headroom }) => headroom ?? []),
  );
  const wattsOf = (member: Member): Share["watts"] => parts[able.indexOf(member)] ?? slots.map(() => null);
  const orders: Orders = new Map();
  for (const member of members) {
    const { recipient, headroom } = member;
    const own = wattsOf(member).flatMap((W, at) => (W !== null && slots[at] ? { ...slots[at], W } : []));
    if (recipient && (own.length > 0 || hadDispatch(recipient) || (isRelease && headroom)))
      orders.set(recipient, own);
  }
  const answers = await give(orders);

  // A refusal leaves the earlier schedule in force, on top of the new total.
  const refusing = recipients.filter(
    (one) => hadDispatch(one) && orders.get(one)?.length && isTurnedDown(answers.get(one)),
  );
  const releases = await give(new Map(refusing.map((one) => [one, []])));

  const shares = members.map((member): Share => {
    const { address, recipient, isUnread, unfit } = member;
    const why = unfit ?? "it has no power or energy to spare, or the total is too small to divide";
    const base = { ...address, watts: wattsOf(member) };
    const answer = recipient && answers.get(recipient);
    if (!recipient)
      return { ...base, outcome: isRelease ? "failed" : "skipped", reason: why, earlier: isUnread };
    if (!answer)
      return { ...base, outcome: "skipped", reason: isRelease ? `nothing to release: ${why}` : why };
    const release = releases.get(recipient);
    const earlier = (hadDispatch(recipient) && (release ?? answer).outcome !== "applied") || undefined;
    const instead = earlier
      ? "its earlier dispatch is not yet released"
      : "its earlier dispatch was released";
    const hasNoPart = !isRelease && orders.get(recipient)?.length === 0;
    const reason = hasNoPart
      ? `${why}; ${instead}`
      : release
        ? `${answer.reason}; ${instead}`
        : answer.reason;
    return { ...base, ...answer, reason, earlier };
  });
  return placed(slots, shares);
}
