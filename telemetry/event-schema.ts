import * as z from "zod";
import type { DeviceEvent } from "./wire.js";

const name = z.string().max(256);

export const deviceEventSchema = z.object({
  timestamp: z.int().nonnegative(),
  kind: z.enum(["alarm", "state", "contactor", "device", "agent", "command"]),
  name: name.min(1),
  change: z.enum([
    ...["raised", "cleared", "entered", "closed", "opened", "lost", "back"],
    ...["applied", "refused", "failed", "expired", "unknown"],
  ] as const),
  severity: z.enum(["info", "warning", "alarm"]),
  point: name.optional(),
  previous: name.optional(),
  value: z.union([z.number(), z.string().max(1024)]).optional(),
  reason: z.string().max(1024).optional(),
}) satisfies z.ZodType<DeviceEvent>;

/** FNV-1a, 64 bits. */
function fingerprint(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text))
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16).padStart(16, "0");
}

/** The same for each delivery of an event, and different for a device's other events. It sorts by time. */
export function eventId({ timestamp, kind, point, name, change, value }: DeviceEvent): string {
  const identity = JSON.stringify([kind, point, name, change, value]);
  return `${String(timestamp).padStart(15, "0")}-${fingerprint(identity)}`;
}
