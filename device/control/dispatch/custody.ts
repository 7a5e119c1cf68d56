import { problemOf } from "../../../common/error.js";
import { member } from "../../../common/json.js";
import type { DispatchStatus } from "../../../protocol/dispatch/status.js";
import type { PointPath } from "../../../shadow-sunspec/values/point-name.js";
import type { Fetched } from "../../cloud/shadow/get.js";
import type { DocumentReporter } from "../../document/reporter.js";
import type { Clock } from "../../host/clock.js";
import type { DeviceMap } from "../../sources/source.js";
import { METHODS } from "./drive/release.js";
import { Release, RELEASE_MS } from "./hold.js";
import type { Journal } from "./journal.js";
import type { Orphans } from "./orphans.js";
import type { Saved } from "./saved.js";
import type { Writer } from "./writer.js";

interface Parts {
  clock: Clock;
  device: DocumentReporter;
  saved: Pick<Saved, "hold" | "writes" | "last" | "schedule">;
  journal: Journal;
  writer: Writer;
  orphans: Orphans;
  onSwap: () => void;
}

/** What follows from holding a battery: the points that are taken, and the release that is owed. */
export class Custody {
  private owed?: Release;

  constructor(private readonly parts: Parts) {}

  /** Whether a raw write to this point would fight a dispatch, or be undone by its release. */
  controls({ key, name }: PointPath): boolean {
    const { saved, device } = this.parts;
    const method = saved.hold && METHODS[saved.hold.found.model];
    const id = device.poller.latest?.map.models[Number(key)]?.id;
    return !!method && id === method.model && [...method.written, ...method.related].includes(name);
  }

  /** Why no slot may begin on this map before a release has read back. */
  debt(map: DeviceMap): string | undefined {
    const { saved, orphans, device } = this.parts;
    const isOwed = (saved.hold && saved.hold.map !== map.id) || orphans.owe(device.poller.source);
    return isOwed ? "the release of an earlier dispatch has yet to read back" : undefined;
  }

  /** A slot has begun, so the next release starts afresh. */
  renew(): void {
    this.owed = undefined;
  }

  /**
   * If the file is lost, the head tells which slots went with it. Its model is enough to turn a setpoint and its timer
   * off, on the very map that had them.
   */
  async recover(shown: DispatchStatus, { reported, timestamp }: Fetched): Promise<void> {
    const { saved, device, journal } = this.parts;
    const { poller, config } = device;
    if (saved.writes !== undefined || saved.hold || saved.schedule || saved.last) return;
    saved.writes = shown.writes;
    saved.last = shown.last;
    const { id, by, slot, next, model, state } = shown;
    for (const lost of [slot, next]) if (lost) journal.lost({ id, by, slot: lost });
    // A slot may have begun while the head could not be told.
    const mayBeHeld = state === "waiting" ? Number(next?.from) <= timestamp * 1000 : state !== "idle";
    if (!model || !mayBeHeld) return;
    if (!poller.latest) await new Promise((resolve) => poller.once("read", resolve));
    const map = poller.latest?.map.id;
    const points = shown.timer ? { [METHODS[model].timer]: 0 } : {};
    if (map && map === member(reported, "map", "id"))
      saved.hold ??= { source: config.source, map, nameplate: {}, found: { model, points } };
    else journal.released("swapped");
  }

  /** One try. Gives the reason while the release is still owed. One on request does not wait out a rest. */
  async giveBack(isRequested: boolean): Promise<string | undefined> {
    const { saved, journal, device, clock, writer, orphans, onSwap } = this.parts;
    const { hold } = saved;
    if (isRequested && !hold) journal.alarm("notReleased", undefined);
    if (!hold) return undefined;
    if (isRequested || !this.owed) this.owed = new Release(hold, this.owed?.since ?? clock.monotonic());
    const { owed } = this;
    try {
      const outcome = await owed.try(writer, device.poller.latest?.map, clock.monotonic());
      saved.hold = this.owed = undefined;
      if (outcome === "swapped") onSwap();
      const isSought =
        outcome === "swapped" &&
        orphans.adopt(hold, device.config, (reason) => journal.alarm("notReleased", reason));
      if (!isSought) journal.released(outcome);
      return undefined;
    } catch (error) {
      const problem = problemOf(error);
      const warning = `the release has not read back, so the battery may still be held: ${problem}`;
      if (clock.monotonic() - owed.since >= RELEASE_MS) journal.alarm("notReleased", warning);
      return problem;
    }
  }
}
