/** Puts new settings to work, and judges them. */
import { isDeepStrictEqual } from "node:util";
import { DISPATCH_EVENTS } from "../../../protocol/dispatch/status.js";
import { checkLine, objectionTo, reasonOf, refuseSetting } from "../../config/overlay/allowed.js";
import type { Overlaid } from "../../config/overlay/load.js";
import { pause } from "../../host/clock.js";
import type { DeviceStatus } from "../../report/running-device.js";
import { type Fault, subjectOf } from "../../host/log.js";
import type { Controller, Job } from "../operation.js";

const LOOK_EVERY_MS = 100;
const PROBES = { tries: 3, pauseMs: 1000 };

export class Trial {
  private readonly before: Overlaid;
  /** The devices that it changes, adds or removes. */
  private readonly touched: string[];

  constructor(
    private readonly job: Job,
    private readonly controller: Controller,
    private readonly next: Overlaid,
    private readonly seconds: number,
  ) {
    this.before = controller.agent.overlaid();
    const all = [...this.before.devices, ...next.devices];
    const isAlone = (one: unknown): boolean =>
      all.filter((other) => isDeepStrictEqual(one, other)).length < 2;
    this.touched = [...new Set(all.filter(isAlone).map(({ name }) => name))];
  }

  /** Restarting a device would end its dispatch, and so would going back. */
  checkDispatch(): void {
    const { agent, clock } = this.controller;
    const endsAt = clock.wall() + 2 * this.seconds * 1000;
    for (const name of this.touched) {
      const { state, next } = this.statusOf(name)?.dispatch ?? {};
      const isOwed = agent
        .status()
        .faults.some(
          ({ subject, code }) => code === DISPATCH_EVENTS.notReleased && subject === `${name} release`,
        );
      const isDue = state === "waiting" && !(Number(next?.from) > endsAt);
      if (state === "running" || state === "releasing" || isDue || isOwed)
        refuseSetting(
          `${name} is being dispatched, or is about to be`,
          "Try again afterwards, or release it first",
        );
    }
  }

  /** Throws unless it passes. Gives what is still amiss with the changed devices. */
  async run(): Promise<string[]> {
    const { agent, config } = this.controller;
    const isListed = (name: string, { devices }: Pick<Overlaid, "devices">): boolean =>
      devices.some((device) => device.name === name);
    const changed = this.next.devices.filter(({ name }) => this.touched.includes(name));
    const names = changed.map(({ name }) => name);
    const added = changed.filter(({ name }) => !isListed(name, this.before) && !isListed(name, config));

    // Just after a start, it is not yet known which of them work.
    const isUntried = (name: string): boolean => isListed(name, this.before) && !this.statusOf(name)?.link;
    await this.until(() => !names.some(isUntried));
    const mustWork = names.filter(
      (name) => this.statusOf(name)?.link?.reachable || added.some((device) => device.name === name),
    );
    // Going back cannot undo a gap, an alarm, or the totals that other hardware has ended. So try addresses first.
    for (const { name, source } of changed)
      if (mustWork.includes(name) && this.canProbe(source)) await this.probe(name, source);

    const known = names.flatMap((name) => this.warningsOf(name));
    this.checkDispatch();
    await agent.reconfigure(this.next);
    const isPending = (name: string): boolean => {
      const { link, reportedTs } = this.statusOf(name) ?? {};
      return mustWork.includes(name) ? !link?.reachable || reportedTs === undefined : !link;
    };
    await this.until(() => !names.some(isPending));
    const failed = mustWork.filter(isPending);
    if (failed.length > 0) throw new Error(failed.map((name) => this.troubleOf(name)).join("; "));
    return names.flatMap((name) => {
      if (!this.statusOf(name)?.link?.reachable) return `${name} did not answer before, and still does not`;
      return this.warningsOf(name).map((warning) => {
        const text = `${name}: ${warning.message}`;
        const isNew = !known.some((old) => isDeepStrictEqual(old, warning));
        // The change has taken the meter's values away.
        if (warning.code === "METER_MISSING" && isNew) throw new Error(text);
        return text;
      });
    });
  }

  undo(): Promise<void> {
    return this.controller.agent.reconfigure(this.before);
  }

  private statusOf(name: string): DeviceStatus | undefined {
    return this.controller.agent.status().devices.find((device) => device.name === name);
  }

  private warningsOf(name: string): Fault[] {
    return this.controller.agent.status().faults.filter(({ subject, code }) => subject === `${name} ${code}`);
  }

  /** Not if it is being read already, or needs a port that another device has yet to give up. */
  private canProbe(address: string): boolean {
    const { devices } = this.before;
    return (
      !devices.some(({ source }) => source === address) && !objectionTo(() => checkLine(address, devices))
    );
  }

  private troubleOf(name: string): string {
    const fault = this.controller.agent.status().faults.find(({ subject }) => subject === subjectOf(name));
    const what = this.statusOf(name)?.link?.reachable ? "reported" : "read";
    return `${name} was not ${what} within ${this.seconds} s${fault ? `: ${fault.message.replace(/\.$/, "")}` : ""}`;
  }

  private async probe(name: string, source: string): Promise<void> {
    const { agent, clock } = this.controller;
    const deadline = clock.monotonic() + this.seconds * 1000;
    for (let tries = 1; ; tries++) {
      this.heedSignal();
      try {
        return await agent.probe(source, deadline - clock.monotonic());
      } catch (cause) {
        if (tries === PROBES.tries || clock.monotonic() + 2 * PROBES.pauseMs > deadline)
          throw new Error(`${name} was not read: ${reasonOf(cause)}`, { cause });
        await pause(clock, PROBES.pauseMs);
      }
    }
  }

  /** Or until the trial's time has passed. */
  private async until(isDone: () => boolean): Promise<void> {
    const { clock } = this.controller;
    const deadline = clock.monotonic() + this.seconds * 1000;
    while (!this.job.signal.aborted && !isDone() && clock.monotonic() < deadline)
      await pause(clock, LOOK_EVERY_MS);
    this.heedSignal();
  }

  private heedSignal(): void {
    if (this.job.signal.aborted) throw new Error("the trial was cut short");
  }
}
