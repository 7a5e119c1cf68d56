/** A dispatch or a release as senders write it, and find it, in a head. */
import { randomBytes } from "node:crypto";
import { STOP_TOKEN } from "../../protocol/commands.js";
import {
  DISPATCH_KEY,
  type DesiredDispatch,
  dispatchIn,
  type DispatchOrder,
  type DispatchSlot,
  stepsOf,
} from "../../protocol/dispatch/schedule.js";
import { type DispatchStatus, parseDispatchStatus } from "../../protocol/dispatch/status.js";
import type { Shadow } from "../aws/shadows.js";

export interface Order {
  /** None for a release. */
  slots: DispatchSlot[];
  issuer: string;
  /** Moves the slots to begin when AWS takes the update. */
  fromNow?: boolean;
  map?: string;
}

/** The id holds the time, so that a thing's next owner can be kept from all that the dispatch leaves behind. */
const idAt = (now: number): string => `${now.toString(36)}.${randomBytes(6).toString("base64url")}`;

/** When an order was made (ms), if its id is one of this client's. */
export function madeAt(id: unknown): number | undefined {
  const [, time] = /^([0-9a-z]{8,9})\.[\w-]{8}$/.exec(String(id)) ?? [];
  return time === undefined ? undefined : parseInt(time, 36);
}

export function updateFor(
  { slots, issuer, fromNow, map }: Order,
  now: number,
): { id: string; desired: { [DISPATCH_KEY]: DesiredDispatch }; token?: string } {
  const [first] = slots;
  const id = idAt(now);
  const from = first && !fromNow ? first.from / 1000 : "now";
  return {
    id,
    // A release holds whatever the map has become.
    desired: { [DISPATCH_KEY]: { id, from, slots: stepsOf(slots), by: issuer, map: (first && map) ?? null } },
    token: first ? undefined : STOP_TOKEN,
  };
}

export const orderIn = (head: Shadow | undefined): DispatchOrder | undefined =>
  dispatchIn(head?.state?.desired, head?.metadata?.desired);

export const statusIn = (head: Pick<Shadow, "state"> | undefined): DispatchStatus | undefined =>
  parseDispatchStatus(head?.state?.reported?.dispatch);

/** An order that still waits may have been taken already, by an agent whose answer has not arrived. */
export function mayBeDispatched(head: Shadow | undefined): boolean {
  const status = statusIn(head);
  return status !== undefined && (status.state !== "idle" || orderIn(head) !== undefined);
}
