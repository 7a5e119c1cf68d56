import * as z from "zod";
import type { DeviceEvent } from "../../protocol/events.js";
import { DEVICE_NAME, THING_NAME } from "../../protocol/names.js";
import type { EventStore } from "../shared/event-store.js";
import type { Report } from "../shared/ports.js";

/** What the rule in lib/features/presence.ts selects. */
const changeSchema = z.object({
  thing: z.string().regex(THING_NAME),
  receivedAt: z.int(),
  reported: z.object({ online: z.boolean(), devices: z.record(z.string(), z.unknown()).default({}) }),
  version: z.number(),
  written: z.unknown(),
});

/** An agent went offline or came back: one event for each of its devices. */
export const presence =
  ({ events, report }: { events: EventStore; report: Report }) =>
  async (input: unknown): Promise<void> => {
    const change = changeSchema.safeParse(input);
    if (!change.success) {
      const thing = changeSchema.pick({ thing: true }).safeParse(input).data?.thing;
      report.skipped(
        "SHADOW_MALFORMED: the agent's shadow is not an agent's state. Restart the agent.",
        { thing },
        1,
      );
      return;
    }
    const { thing, receivedAt, reported, version, written } = change.data;
    const what: Pick<DeviceEvent, "change" | "severity"> = reported.online
      ? { change: "back", severity: "info" }
      : { change: "lost", severity: "warning" };
    for (const device of Object.keys(reported.devices).filter((name) => DEVICE_NAME.test(name))) {
      const address = { thing, device };
      const timestamp = await events.firstReceipt(address, { version, written }, receivedAt);
      await events.record(address, { timestamp, kind: "agent", name: "AGENT", ...what }, receivedAt);
    }
  };
