/** What the head and the events say of a dispatch. */
import { amount, finite, flag, oneOf, shape, text, whole } from "../../common/well-formed.js";
import type { DispatchSlot } from "./schedule.js";

/** Why a slot ended, or never began. */
export const CAUSES = [
  "ended",
  "requested",
  "replaced",
  "shutdown",
  "restart",
  "alarm",
  "reserve",
  "local",
  "unreadable",
  "opposite",
  "limit",
  "swapped",
  "failed",
  "missed",
] as const;
export type Cause = (typeof CAUSES)[number];

export const DISPATCH_EVENTS = {
  /** Of kind `command`, one for each slot: `value` is its watts. */
  start: "DISPATCH_START",
  end: "DISPATCH_END",
  /** Of kind `alarm`, raised and cleared. */
  notFollowed: "DISPATCH_NOT_FOLLOWED",
  notReleased: "DISPATCH_NOT_RELEASED",
} as const;

/** An event's `dispatch`. `from` is when the setpoint was in place; `until` is planned at the start, and real at the end. */
export interface DispatchFacts {
  id?: string;
  from?: number;
  until?: number;
  cause?: Cause;
  /** Signed like the power, for the time that the slot ran. What was not measured throughout is absent. */
  askedWh?: number;
  deliveredWh?: number;
}

/** The head's `dispatch`: there while the config allows dispatch, or a release is owed. */
export interface DispatchStatus {
  state: "idle" | "waiting" | "running" | "releasing";
  /** The lower of the config's limit and the device's rating. */
  maxChargeW?: number;
  maxDischargeW?: number;
  model?: 704 | 124;
  /** Why this device can take no dispatch at all. */
  unable?: string;
  /** Whether the device's own timer would end a dispatch if the controller died. */
  timer?: boolean;
  /** Of the schedule. */
  id?: string;
  by?: string;
  slot?: DispatchSlot;
  following?: boolean;
  next?: DispatchSlot;
  /** Those not yet begun. */
  slotsLeft?: number;
  last?: { cause: Cause; ts: number };
  /** Modbus writes that dispatch has ever made to this device. */
  writes: number;
}

export const parseLast = shape<NonNullable<DispatchStatus["last"]>>(
  { cause: oneOf(...CAUSES), ts: amount },
  "cause",
  "ts",
);
export const parseSlot = shape<DispatchSlot>(
  { from: amount, until: amount, W: finite },
  "from",
  "until",
  "W",
);

export const parseDispatchStatus = shape<DispatchStatus>(
  {
    state: oneOf("idle", "waiting", "running", "releasing"),
    maxChargeW: amount,
    maxDischargeW: amount,
    model: oneOf(704, 124),
    unable: text,
    timer: flag,
    id: text,
    by: text,
    slot: parseSlot,
    following: flag,
    next: parseSlot,
    slotsLeft: whole,
    last: parseLast,
    writes: whole,
  },
  "state",
  "writes",
);
