import { setTimeout as sleep } from "node:timers/promises";
import { partitionOf, type RowKey, timeKey } from "../../client/store/rows.js";
import type { DeviceAddress } from "../../protocol/address.js";
import type { DeviceEvent } from "../../protocol/events.js";
import { fingerprint, receiptKey } from "./receipt-key.js";
import { IF_ABSENT, type Table } from "./table.js";

/** The functions' timeout: a claim older than this belongs to an invocation that died. */
const CLAIM_MS = 30_000;
const POLL_MS = 100;
const POLLS = 50;

export type TakeEvent = (address: DeviceAddress, event: DeviceEvent, receivedAt: number) => Promise<void>;

/**
 * Stores each event once and announces it. The row carries `claimedUntil` until the announcement is out, so a
 * duplicate stays silent and a retry after a crash does not. Only a crash just after announcing repeats it.
 */
export class EventStore {
  constructor(
    private readonly table: Table,
    private readonly now: () => number,
    private readonly announce: (address: DeviceAddress, event: DeviceEvent) => Promise<void>,
    private readonly notify?: TakeEvent,
  ) {}

  record(address: DeviceAddress, event: DeviceEvent, receivedAt: number): Promise<void> {
    return this.recording((record) => record(address, event, receivedAt));
  }

  /** Gives `work` a `record` that does not wait for notices. They are awaited afterwards, before Lambda freezes. */
  async recording(work: (record: TakeEvent) => Promise<void>): Promise<void> {
    const finishing: Promise<void>[] = [];
    const failures: unknown[] = [];
    const fail = (error: unknown): void => void failures.push(error);
    await work(async (address, event, receivedAt) => {
      const key = await this.store(address, event, receivedAt);
      if (key) finishing.push(this.finish(key, address, event, receivedAt).catch(fail));
    }).catch(fail);
    await Promise.all(finishing);
    if (failures.length > 0) throw failures[0];
  }

  /** When AWS first received something that has no time of its own, so that each copy gets the same time. */
  async firstReceipt(address: DeviceAddress, identity: object, receivedAt: number): Promise<number> {
    const key = receiptKey(address, identity);
    if (await this.table.put({ ...key, receivedAt }, receivedAt, IF_ABSENT)) return receivedAt;
    return Number((await this.table.get(key))?.receivedAt ?? receivedAt);
  }

  /** The key of the row, still claimed. Undefined for a duplicate. */
  private async store(
    address: DeviceAddress,
    event: DeviceEvent,
    receivedAt: number,
  ): Promise<RowKey | undefined> {
    const key = {
      pk: partitionOf("event", address),
      sk: `${timeKey(event.timestamp)}#${fingerprint(event)}`,
    };
    if (!(await this.claim(key, event, receivedAt))) return undefined;
    try {
      await this.announce(address, event);
    } catch (error) {
      await this.table.update(key, "SET claimedUntil = :never", { ":never": 0 });
      throw error;
    }
    return key;
  }

  private async finish(key: RowKey, ...event: Parameters<TakeEvent>): Promise<void> {
    await this.notify?.(...event);
    await this.table.update(key, "REMOVE claimedUntil");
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
