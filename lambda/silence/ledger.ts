import { createHash } from "node:crypto";
import type { Key, Records } from "../../client/store/records.js";
import type { Spell, Spells } from "./review.js";

/** A row holds 400 KB, or about 4,000 spells. An outage makes one for each agent and each device. */
const SHARDS = 64;
/** Longer than the function may run, and shorter than Lambda's wait before a retry. */
const LEASE_MS = 45_000;

interface Turn {
  /** When the last check that finished was due. */
  done: number;
  leasedUntil?: number;
}
type Shard = [name: string, Spell][];

const TURN: Key<Turn> = { pk: "silence#turn", sk: "turn" };
const shardKey = (shard: number | ""): Key<Shard> => ({ pk: "silence#spells", sk: String(shard) });

function inShards(spells: Spells): Shard[] {
  const shards = Array.from({ length: SHARDS }, (): Shard => []);
  for (const entry of [...spells].sort(([a], [b]) => (a < b ? -1 : 1)))
    shards[createHash("sha256").update(entry[0]).digest().readUInt8() % SHARDS]?.push(entry);
  return shards;
}

/** What the checks remember, in the table. */
export class Ledger {
  constructor(
    private readonly records: Records,
    private readonly now: () => number,
  ) {}

  /** Lets the check that was due `at` replace the spells, unless another is under way or this one is done. */
  async revise(at: number, check: (before: Spells) => Promise<Spells>): Promise<void> {
    let isMine = false;
    let { done } = await this.records.change(TURN, (held = { done: 0 }) => {
      isMine = held.done < at && (held.leasedUntil ?? 0) <= this.now();
      return isMine ? { done: held.done, leasedUntil: this.now() + LEASE_MS } : held;
    });
    if (!isMine) return;
    try {
      const before: Spells = new Map((await this.records.list(shardKey(""))).flat());
      const old = inShards(before).map((shard) => JSON.stringify(shard));
      await Promise.all(
        inShards(await check(before)).map(async (shard, number) => {
          if (JSON.stringify(shard) !== old[number]) await this.records.change(shardKey(number), () => shard);
        }),
      );
      done = at;
    } finally {
      await this.records.change(TURN, () => ({ done }));
    }
  }
}
