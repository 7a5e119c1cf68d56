import type { SunbridgeClient } from "../../client/client.js";
import type { Device, GetOptions } from "../../client/devices/device.js";
import { madeAt } from "../../client/dispatch/order.js";
import type { HistoryOptions } from "../../client/store/history.js";
import type { SummaryOptions } from "../../client/summaries/read.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { ChargerHead } from "../../protocol/charger-head.js";
import type { DerData } from "../../protocol/der-data.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import type { DeviceEvent } from "../../protocol/events.js";
import type { Summary } from "../../protocol/summary.js";
import { withoutEarlierSessions } from "../../telemetry/sourceful/handover.js";
import { timeOf } from "../../telemetry/sourceful/time.js";
import { Refusal } from "./problem.js";

/** A thing's devices as its wallet may see them: with nothing from before `since`, when it changed hands. */
export class OwnerView {
  constructor(
    private readonly client: SunbridgeClient,
    private readonly since = 0,
  ) {}

  async get(address: DeviceAddress, options?: GetOptions): Promise<Device> {
    const device = this.ifOwn(await this.client.get(formatAddress(address), options));
    const { commands } = device.reported;
    const own = Object.entries(commands ?? {}).filter(
      ([, { ts, value }]) => ts >= this.since && this.isOwn(value),
    );
    const dispatch = this.dispatch(device.dispatch);
    const reported = { ...device.reported, commands: commands && Object.fromEntries(own), dispatch };
    return { ...device, dispatch, reported };
  }

  /** Of a former owner's schedule, which may not have been released yet, only the state shows. */
  dispatch(status: DispatchStatus | undefined): DispatchStatus | undefined {
    if (!status) return undefined;
    const { id, by, slot, next, slotsLeft, following, last, ...rest } = status;
    return { ...(this.isOwn(id) ? status : rest), last: last && last.ts >= this.since ? last : undefined };
  }

  async charger(address: DeviceAddress): Promise<ChargerHead> {
    const { reported } = this.ifOwn(await this.client.charger(formatAddress(address)));
    return withoutEarlierSessions(reported, this.since);
  }

  async latest(address: DeviceAddress): Promise<DerData | undefined> {
    const der = await this.client.latest(formatAddress(address));
    return der && timeOf(der) >= this.since ? der : undefined;
  }

  history(address: DeviceAddress, options: HistoryOptions): AsyncIterable<DerData> {
    return this.client.history(formatAddress(address), this.narrowed(options));
  }

  summaries(address: DeviceAddress, options: SummaryOptions): AsyncIterable<Summary> {
    return this.client.summaries(formatAddress(address), { ...options, notBefore: this.since });
  }

  /** A command counts from when it was sent: AWS may date its withdrawal after the handover that caused it. */
  async events(address: DeviceAddress, options: HistoryOptions & { limit: number }): Promise<DeviceEvent[]> {
    for (let limit = options.limit; ; limit *= 2) {
      const read: DeviceEvent[] = [];
      for await (const event of this.client.events(
        formatAddress(address),
        this.narrowed({ ...options, limit }),
      ))
        read.push(event);
      const own = read.filter(
        ({ givenAt = Infinity, dispatch, value }) =>
          givenAt >= this.since && this.isOwn(dispatch?.id ?? value),
      );
      if (own.length >= options.limit || read.length < limit) return own.slice(0, options.limit);
    }
  }

  /** False only for the id of a dispatch that was sent before the handover. */
  private isOwn(id: unknown): boolean {
    return (madeAt(id) ?? Infinity) >= this.since;
  }

  private narrowed(options: HistoryOptions): HistoryOptions {
    return { ...options, since: Math.max(Number(options.since ?? 0), this.since) };
  }

  private ifOwn<Reading extends { address: string; timestamp: number }>(reading: Reading): Reading {
    if (reading.timestamp >= this.since) return reading;
    const problem = `${reading.address} has not been read since it joined the wallet`;
    throw new Refusal(404, "NO_READING", problem, "Wait for its next report");
  }
}
