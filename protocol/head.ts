/** What the agent sends and the cloud reads. docs/reference/shadow-format.md describes each key. */
import type { RawValue, SunSpecDocument } from "../shadow-sunspec/document.js";
import type { Derived } from "./derived.js";
import type { DispatchStatus } from "./dispatch/status.js";

export const WIRE_FORMAT = 1;

/** Whether the agent can read the device. While it cannot, `ts` and the values stay as last read. */
export interface DeviceLink {
  reachable: boolean;
  since: number;
  /** An error code, while unreachable. */
  reason?: string;
}

/** Nameplate figures that SunSpec lacks and OCF requires, from the device's config. */
export interface Ratings {
  breakerA?: number;
  breakerBreakingA?: number;
  breakerV?: number;
  inverterW?: number;
  mpptMinV?: number;
  mpptMaxV?: number;
  arrayV?: number;
  arrayA?: number;
}

export type Outcome = "applied" | "refused" | "failed" | "expired" | "unknown";

export interface CommandOutcome {
  /** As `sunbridge set` names it, or the path in `desired` when that names no point. */
  point: string;
  /** Absent when what was asked for is neither a number nor a short string. */
  value?: RawValue;
  outcome: Outcome;
  reason: string;
  /** The version of the head in which the agent found the command. */
  version: number;
  ts: number;
}

/** The key of a command's outcome in `commands`: `1_SetOp`, or `2_0_StrSetCon` within a repeat. */
export const commandKey = (model: string, repeat: string | undefined, point: string): string =>
  [model, repeat, point].filter((part) => part !== undefined).join("_");

/** `reported` of a head. Until a device has been read once, its head holds only `format` and `link`. */
export interface Head extends SunSpecDocument {
  format: number;
  ts: number;
  readMs: number;
  parts: number;
  derived?: Derived;
  link?: DeviceLink;
  /** The longest that a live device stays silent. */
  heartbeatSeconds?: number;
  /** The controller's offset from UTC at `ts`, east positive. */
  utcOffsetMinutes?: number;
  ratings?: Ratings;
  /** A fingerprint of the model chain, and of the one before it if it has changed. */
  map?: { id: string; previous?: string };
  /** The register profile that gives some or all of the models. */
  profile?: string;
  /** The agent reads `CommandTerms`. An earlier one refuses them as junk. */
  takesTerms?: boolean;
  /** The most recent outcomes, by `commandKey`. */
  commands?: Record<string, CommandOutcome>;
  dispatch?: DispatchStatus;
}

export type DeviceKind = "sunspec" | "charger";
