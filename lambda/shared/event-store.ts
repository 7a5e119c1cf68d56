import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { partitionOf, type RowKey, timeKey } from "../../client/store/rows.js";
import { type DeviceAddress, formatAddress } from "../../protocol/address.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { IF_ABSENT, type Table } from "./table.js";

/** The functions' timeout: a claim older than this belongs to an invocation that died. */
const CLAIM_MS = 30_000;
const POLL_MS = 100;
const POLLS = 50;

const fingerprint = (value: object): string =>
  createHash("sha256").update(JSON.stringify(value)).digest("base64url").slice(0, 12);

/**
 * Stores each event once and announces it. The row carries `claimedUntil` until the announcement is out, so a
 * duplicate stays silent and a retry after a crash does not. Only a crash just after announcing repeats it.
 */
export class EventStore {
  constructor(
    private readonly table: Table,
    private readonly now: () => number,
    private readonly announce: (address: DeviceAddress, event: DeviceEvent) => Promise<void>,
  ) {}

  async record(address: DeviceAddress, event: DeviceEvent, receivedAt: number): Promise<void> {
    const key = {
      pk: partitionOf("event", address),
      sk: `${timeKey(event.timestamp)}#${fingerprint(event)}`,
    };
    if (!(await this.claim(key, event, receivedAt))) return;
    try {
      await this.announce(address, event);
    } catch (error) {
      await this.table.update(key, "SET claimedUntil = :never", { ":never": 0 });
      throw error;
    }
    await this.table.update(key, "REMOVE claimedUntil");
  }

  /** When AWS first received something that has no time of its own, so that each copy gets the same time. */
  async firstReceipt(address: DeviceAddress, identity: object, receivedAt: number): Promise<number> {
    const key = { pk: `receipt#${formatAddress(address)}`, sk: fingerprint(identity) };
    if (await this.table.put({ ...key, receivedAt }, receivedAt, IF_ABSENT)) return receivedAt;
    return Number((await this.table.get(key))?.receivedAt ?? receivedAt);
  }

  /** False once the event has been announced. */
  private async claim(key: RowKey, event: DeviceEvent, receivedAt: number): Promise<boolean> {
    for (let poll = 0; poll < POLLS; poll++) {
      const row = { ...key, json: JSON.stringify(event), claimedUntil: this.now() + CLAIM_MS };
      const claimed = await this.table.put(row, receivedAt, {
        ConditionExpression: "attribute_not_exists(pk) OR claimedUntil < :now",
        ExpressionAttributeValues: { ":now": this.now() },
      });
      if (claimed) return true;
      const held = await this.table.get(key);
      if (held && held.claimedUntil === undefined) return false;
      await sleep(POLL_MS);
    }
    throw new Error(`Another invocation has not finished announcing ${key.pk} ${key.sk}; a retry will`);
  }
}
