/** Puts new settings to work, and judges them. */
import { isDeepStrictEqual } from "node:util";
import { messageOf, SunbridgeError } from "../../../common/error.js";
import { DISPATCH_EVENTS } from "../../../protocol/dispatch/status.js";
import { refuseSetting } from "../../config/overlay/allowed.js";
import type { Overlaid } from "../../config/overlay/load.js";
import { pause } from "../../host/clock.js";
import type { DeviceStatus } from "../../report/running-device.js";
import { subjectOf } from "../../host/log.js";
import type { Controller, Job } from "../operation.js";

const LOOK_EVERY_MS = 100;
const PROBES = { tries: 3, pauseMs: 1000 };

export const reasonOf = (error: unknown): string =>
  error instanceof SunbridgeError ? [error.problem, error.fix].filter(Boolean).join(". ") : messageOf(error);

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

  /** Throws unless it passes. Gives the changed devices that did not answer before, and still do not. */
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
    // A mistyped address must leave no shadow or alarm behind. A port that another gives up cannot be tried yet.
    const keepsPorts = this.before.devices.every((one) =>
      this.next.devices.some(({ source }) => source === one.source),
    );
    if (keepsPorts) for (const { name, source } of added) await this.probe(name, source);

    this.checkDispatch();
    await agent.reconfigure(this.next);
    const isPending = (name: string): boolean => {
      const { link, reportedTs } = this.statusOf(name) ?? {};
      return mustWork.includes(name) ? !link?.reachable || reportedTs === undefined : !link;
    };
    await this.until(() => !names.some(isPending));
    const failed = mustWork.filter(isPending);
    if (failed.length > 0) throw new Error(failed.map((name) => this.troubleOf(name)).join("; "));
    return names.filter((name) => !this.statusOf(name)?.link?.reachable);
  }

  undo(): Promise<void> {
    return this.controller.agent.reconfigure(this.before);
  }

  private statusOf(name: string): DeviceStatus | undefined {
    return this.controller.agent.status().devices.find((device) => device.name === name);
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
