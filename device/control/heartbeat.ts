import { SunbridgeError } from "../../common/error.js";
import type { Poller } from "../document/poller.js";
import { Repeater } from "../host/repeater.js";
import type { Context } from "../report/context.js";
import type { DocumentSource, Reading } from "../sources/source.js";

const BATTERY = 802;
/** 65535 would read as "not implemented". */
const LAST_COUNT = 65534;

export interface Heartbeat {
  /** It begins after the first poll, and outlasts a poller that is replaced. */
  follow: (poller: Poller) => void;
  stop: () => void;
}

/** Writes 802 `CtrlHb` each second, whatever the cloud link does. */
export function controllerHeartbeat(
  { clock, faults }: Context,
  device: string,
  source: DocumentSource,
): Heartbeat {
  const subject = `${device} heartbeat`;
  const counts = new Map<string, number>();

  async function beat({ map, document }: Reading): Promise<void> {
    const targets = map.models.flatMap(({ id, slots, problem }, key) => {
      const slot =
        id === BATTERY && !problem && !map.untrusted && slots.find(({ name }) => name === "CtrlHb");
      return slot ? [{ key: String(key), slot }] : [];
    });
    if (targets.length === 0)
      throw new SunbridgeError(
        "HEARTBEAT_REFUSED",
        "the device has no trusted model 802",
        "Turn `controllerHeartbeat` off",
      );
    for (const { key, slot } of targets) {
      // It carries on from the register, since a watchdog wants the count to rise across a restart.
      const last = counts.get(key) ?? Number(document.models[key]?.fixed?.CtrlHb ?? 0);
      const count = last >= LAST_COUNT ? 0 : last + 1;
      counts.set(key, count);
      await source.write(map, key, slot, count);
    }
    faults.clear(subject);
  }

  let latest: Reading | undefined;
  const repeater = new Repeater(clock, 1000, async () => {
    if (latest) await beat(latest).catch((error: unknown) => faults.raiseError(subject, error));
  });
  return {
    follow(poller) {
      if (!latest) poller.once("polled", () => void repeater.runNow());
      poller.on("read", (poll) => (latest = poll));
    },
    stop: () => repeater.stop(),
  };
}
