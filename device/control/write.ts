import { codeOf, problemOf } from "../../common/error.js";
import type { Slot } from "../../shadow-sunspec/catalogue/layout.js";
import { type Clock, pause } from "../host/clock.js";
import type { DocumentSource, Reading } from "../sources/source.js";
import { isReset } from "./actions.js";
import type { Command } from "./desired.js";
import { alarmsIn, effectOf, judge, type Result } from "./judge.js";

const READ_BACK_EVERY_MS = 200;

/** A contactor may pre-charge first. The longest wait still ends before `set` gives up. */
const contactorMs = (readBackMs: number): number => Math.min(5 * readBackMs, 20_000);

interface WriteOptions {
  source: DocumentSource;
  clock: Clock;
  readBackMs: number;
  /** Asked last of all, since a slow line can hold a write up. */
  mayWrite: () => boolean;
  /** Whether a contactor is still worth the longer wait. */
  mayLinger: () => boolean;
}

/** Writes once, and reads back until the write shows or the time is up. Undefined if nothing was sent. */
export async function writeAndVerify(
  { path, value }: Command,
  slot: Slot,
  { map, document: before }: Reading,
  { source, clock, readBackMs, mayWrite, mayLinger }: WriteOptions,
): Promise<Result | undefined> {
  let acknowledged = true;
  try {
    await source.write(map, path.key, slot, value, () => {
      if (!mayWrite()) throw new Error("the command no longer stands");
    });
  } catch (error) {
    if (codeOf(error) === "MODBUS_EXCEPTION") return ["failed", problemOf(error)];
    if (codeOf(error) !== "MODBUS_WRITE_UNKNOWN") return undefined;
    acknowledged = false;
  }
  const writtenAt = clock.monotonic();
  const alarming = isReset(path.name) ? alarmsIn(before).map((alarm) => alarm.path.key) : [];
  const keys = [...new Set([path.key, ...alarming])];
  const longestMs = effectOf(before, path) ? contactorMs(readBackMs) : 0;
  for (;;) {
    const after = await source.readModels(keys).catch(() => undefined);
    const written = { path, value, slot, before, acknowledged };
    const result = judge(written, after?.map.id === map.id ? after.document : undefined);
    const waitMs = Math.max(readBackMs, result[0] === "unknown" && mayLinger() ? longestMs : 0);
    if (result[0] === "applied" || clock.monotonic() - writtenAt >= waitMs) return result;
    await pause(clock, READ_BACK_EVERY_MS);
  }
}
