/** The spool's format: lines of JSON, in which each reading is a merge patch from the one before. */
import { objectOr, parseObject } from "../../common/json.js";
import { refuseNewer } from "../../common/newer-format.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { diff, merge } from "../../shadow-sunspec/shadows/patch.js";
import { STATE_TOO_NEW } from "../host/disk.js";

const FORMAT = 1;
export const HEADER = `${JSON.stringify({ format: FORMAT })}\n`;

/** The `reported` state of a head. */
export interface Reading {
  ts: number;
  derived?: object;
}

/** A reading or an event that the cloud has not confirmed. */
export interface Entry {
  /** Unique among a device's entries. */
  id: number;
  reading?: Reading;
  event?: DeviceEvent;
  /** Set until AWS's clock has been seen, so that a wrong time can be put right. */
  unverified?: { boot: string; monotonic: number };
  /** Totals counted from 0 after the state was lost, which mean nothing until the shadow's are added. */
  provisional?: object;
}

export function encodeEntry(entry: Entry, previous: Entry | undefined): string {
  return `${JSON.stringify(entry.reading && previous ? { patch: diff(previous, entry) } : { entry })}\n`;
}

export const encodeConfirmation = (ids: number[]): string => `${JSON.stringify({ confirmed: ids })}\n`;

export function encodeEntries(entries: Entry[]): string {
  let previous: Entry | undefined;
  const lines = entries.map((entry) => {
    const line = encodeEntry(entry, previous);
    if (entry.reading) previous = entry;
    return line;
  });
  return HEADER + lines.join("");
}

export interface Decoded {
  /** Those that are not confirmed. */
  entries: Entry[];
  /** The last reading, confirmed or not. */
  last?: Entry;
  /** Counts of lines. */
  written: number;
  damaged: number;
}

/** A torn line costs only itself and patches on it. */
export function decodeEntries(text: string, path: string): Decoded {
  const entries = new Map<number, Entry>();
  let previous: Entry | undefined;
  let last: Entry | undefined;
  let damaged = 0;
  let written = 0;
  for (const line of text.split("\n").filter(Boolean)) {
    const { format, entry: whole, patch, confirmed } = parseObject(line) ?? {};
    refuseNewer(path, format, FORMAT, STATE_TOO_NEW);
    const entry = (patch && previous ? merge(previous, objectOr(patch)) : whole) as Entry | undefined;
    if (entry) {
      entries.set(entry.id, entry);
      written++;
    }
    if (entry?.reading) last = previous = entry;
    if (Array.isArray(confirmed)) for (const id of confirmed) entries.delete(Number(id));
    if (!entry && !confirmed && !format) {
      previous = undefined;
      damaged++;
    }
  }
  return { entries: [...entries.values()], last, written, damaged };
}
