import { problemOf } from "../../../common/error.js";
import { DISPATCH_EVENTS } from "../../../protocol/dispatch/status.js";
import type { DeviceConfig } from "../../config/schema.js";
import { within } from "../../host/clock.js";
import { Repeater } from "../../host/repeater.js";
import type { Context } from "../../report/context.js";
import type { DocumentSource } from "../../sources/source.js";
import { Release, RELEASE_MS } from "./hold.js";
import { type Hold, openStore, type Store } from "./saved.js";
import { Writer } from "./writer.js";

const RETRY_MS = 2000;
const READ_BACK_MS = 3000;

/** Raises the alarm, or with no reason clears it. */
type Warn = (reason: string | undefined) => void;

/** Releases batteries that were held under a name or at an address that the config no longer has. */
export class Orphans {
  private readonly owed = new Map<Repeater, { source?: DocumentSource }>();

  constructor(
    private readonly context: Context,
    private readonly open: (address: string) => Promise<DocumentSource>,
  ) {}

  /** A renamed device must not be dispatched while its old name's release could undo that. */
  owe({ name }: DocumentSource): boolean {
    return [...this.owed.values()].some(({ source }) => source?.name === name);
  }

  /** Takes over the state folder of a device that is not in the config. */
  add(folder: string): void {
    const store = openStore(this.context, folder);
    store.saved.schedule = store.saved.run = undefined;
    store.save();
    const { faults } = this.context;
    const subject = `${folder} release`;
    const warn: Warn = (reason) =>
      reason ? faults.raise(subject, DISPATCH_EVENTS.notReleased, `${reason}.`) : faults.clear(subject);
    if (store.saved.hold) this.release(folder, store, store.saved.hold, warn);
  }

  /** For a hold whose device was not found under its name. Whether it will be sought at the address that it had. */
  adopt(hold: Hold, { name, source }: DeviceConfig, warn: Warn): boolean {
    if (hold.source === source) return false;
    // No device can have a dot in its name.
    const folder = `${name}.${hold.map}`;
    const store = openStore(this.context, folder);
    store.saved.hold = hold;
    store.save();
    this.release(folder, store, hold, warn);
    return true;
  }

  /** After one more try at each. */
  async stop(): Promise<void> {
    const tries = [...this.owed.keys()].map((repeater) => repeater.runNow());
    await within(this.context.clock, RELEASE_MS, Promise.all(tries));
    for (const repeater of this.owed.keys()) repeater.stop();
  }

  private release(device: string, store: Store, hold: Hold, warn: Warn): void {
    const { clock, log } = this.context;
    const release = new Release(hold, clock.monotonic());
    const line: { source?: DocumentSource } = {};
    const repeater = new Repeater(clock, RETRY_MS, async () => {
      try {
        line.source ??= await this.open(hold.source);
        const writer = new Writer(line.source, clock, READ_BACK_MS, store.saved);
        if ((await release.try(writer, undefined, clock.monotonic())) === "swapped") {
          warn(
            `another device answers at ${line.source.name}, so the one that was held may still be at its setpoint`,
          );
        } else {
          warn(undefined);
          log.info(
            { device },
            `${device}: released the battery at ${line.source.name}, which is no longer listed so`,
          );
        }
        store.saved.hold = undefined;
        store.save();
        repeater.stop();
        this.owed.delete(repeater);
      } catch (error) {
        const advice = `If the device is gone for good, delete ${store.path} and restart`;
        warn(`the battery may still be held: ${problemOf(error)}. ${advice}`);
      }
    });
    this.owed.set(repeater, line);
    void repeater.runNow();
  }
}
