import type { DeviceStatus } from "../report/running-device.js";

/** Far longer than a request takes to time out, even in a queue behind a bus full of dead units. */
export const STUCK_AFTER_MS = 120_000;

/** Tells a stuck poll from a slow one. A poll that fails is progress, and so is each request of a long scan. */
export class Progress {
  private readonly seen = new Map<string, { work: number; overdueMs: number }>();

  /** The names of the devices that are long overdue and have done nothing meanwhile. */
  stuck(devices: DeviceStatus[]): string[] {
    return devices.filter((device) => this.idleMs(device) > STUCK_AFTER_MS).map(({ name }) => name);
  }

  private idleMs({ name, polls = 0, modbusRequests = 0, overdueMs }: DeviceStatus): number {
    const work = polls + modbusRequests;
    const before = this.seen.get(name);
    if (before?.work === work) return overdueMs - before.overdueMs;
    this.seen.set(name, { work, overdueMs });
    return 0;
  }
}
