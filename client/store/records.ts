import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { BatchGetCommand, DeleteCommand, GetCommand, paginateQuery, PutCommand } from "@aws-sdk/lib-dynamodb";
import { chunks } from "../../common/chunks.js";
import { SunbridgeError } from "../../common/error.js";
import { inParallel } from "../../common/in-parallel.js";
import { refuseNewer } from "../../common/newer-format.js";
import type { Aws } from "../aws/aws.js";
import { isAwsError } from "../aws/errors.js";
import { ROW_FORMAT, type RowKey } from "./rows.js";

const ATTEMPTS = 20;
const BATCH_KEYS = 100;
/** A shadow's versions start again two days after its deletion, so only those this close in time are compared. */
const SAME_SERIES_MS = 3_600_000;

/** A row's key, and the type of what it holds. */
export type Key<Value> = RowKey & { holds?: Value };

interface Stored extends RowKey {
  format?: number;
  json: string;
  revision: string;
  /** Of the readings in a packed row. */
  count?: number;
}

function valueOf<Value>(row: Stored): Value {
  refuseNewer(`the row ${row.pk}`, row.format, ROW_FORMAT);
  return JSON.parse(row.json) as Value;
}

/** The table's rows that never expire. Every read is consistent, so a change acts at once. */
export class Records {
  constructor(
    private readonly aws: Aws,
    private readonly table: () => Promise<string>,
  ) {}

  async get<Value>(key: Key<Value>): Promise<Value | undefined> {
    const row = await this.row(key);
    return row && valueOf<Value>(row);
  }

  /** In the order of the keys. */
  async getAll<Value>(keys: Key<Value>[]): Promise<(Value | undefined)[]> {
    const idOf = ({ pk, sk }: RowKey): string => JSON.stringify([pk, sk]);
    const distinct = [...new Map(keys.map(({ pk, sk }) => [idOf({ pk, sk }), { pk, sk }])).values()];
    const batches = chunks(distinct, BATCH_KEYS);
    const rows = (await inParallel(batches, 8, (batch) => this.rows(batch))).flat();
    const values = new Map(rows.map((row) => [idOf(row), valueOf<Value>(row)]));
    return keys.map((key) => values.get(idOf(key)));
  }

  /** The rows of a partition whose `sk` starts with this key's, in order. */
  async list<Value>(prefix: Key<Value>): Promise<Value[]> {
    const values: Value[] = [];
    for await (const rows of this.pages(prefix)) values.push(...rows.map(valueOf<Value>));
    return values;
  }

  /** The rows of a partition from one key to another, both included. */
  async *between<Value>(first: Key<Value>, last: Key<Value>): AsyncGenerator<Value> {
    for await (const rows of this.pages(first, last)) yield* rows.map(valueOf<Value>);
  }

  /** Replaces a row with what `edit` makes of it, where undefined is no row. After a race, `edit` runs again. */
  async change<Value, Result extends Value | undefined>(
    key: Key<Value>,
    edit: (held: Value | undefined) => Result | Promise<Result>,
  ): Promise<Result> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const held = await this.row(key);
      const value = await edit(held && valueOf<Value>(held));
      try {
        await this.replace(key, held, value === undefined ? undefined : JSON.stringify(value));
        return value;
      } catch (error) {
        if (!isAwsError(error, "ConditionalCheckFailedException")) throw error;
      }
    }
    throw new SunbridgeError("BUSY", "others keep changing the same record", "Try again");
  }

  /** Stores what a version of a shadow says, unless a later one is there. */
  async keepLatest<Value>(
    { pk, sk }: Key<Value>,
    value: NoInfer<Value>,
    { version, receivedAt, keepDays }: { version: number; receivedAt: number; keepDays?: number },
  ): Promise<void> {
    const expiry = keepDays && { expiresAt: Math.floor(receivedAt / 1000) + keepDays * 86_400 };
    const put = new PutCommand({
      TableName: await this.table(),
      Item: { pk, sk, format: ROW_FORMAT, version, receivedAt, ...expiry, json: JSON.stringify(value) },
      ConditionExpression:
        "attribute_not_exists(pk) OR receivedAt < :earliest OR (version < :version AND receivedAt < :latest)",
      ExpressionAttributeValues: {
        ":version": version,
        ":earliest": receivedAt - SAME_SERIES_MS,
        ":latest": receivedAt + SAME_SERIES_MS,
      },
    });
    await this.aws.documents.send(put).catch((error: unknown) => {
      if (!isAwsError(error, "ConditionalCheckFailedException")) throw error;
    });
  }

  async delete({ pk, sk }: RowKey): Promise<void> {
    await this.aws.documents.send(new DeleteCommand({ TableName: await this.table(), Key: { pk, sk } }));
  }

  /** Gives how many there were, counting each reading of a packed row. */
  async deleteAll(prefix: RowKey): Promise<number> {
    let count = 0;
    for await (const rows of this.pages(prefix)) {
      await inParallel(rows, 16, (row) => this.delete(row));
      for (const row of rows) count += row.count ?? 1;
    }
    return count;
  }

  private async replace({ pk, sk }: RowKey, held?: Stored, json?: string): Promise<void> {
    if (json === held?.json) return;
    const unchanged = {
      TableName: await this.table(),
      ConditionExpression: held ? "revision = :revision" : "attribute_not_exists(pk)",
      ExpressionAttributeValues: held && { ":revision": held.revision },
    };
    const Item = { pk, sk, format: ROW_FORMAT, revision: randomUUID(), json };
    if (json === undefined)
      await this.aws.documents.send(new DeleteCommand({ ...unchanged, Key: { pk, sk } }));
    else await this.aws.documents.send(new PutCommand({ ...unchanged, Item }));
  }

  private async row({ pk, sk }: RowKey): Promise<Stored | undefined> {
    const get = new GetCommand({ TableName: await this.table(), Key: { pk, sk }, ConsistentRead: true });
    return (await this.aws.documents.send(get)).Item as Stored | undefined;
  }

  private async rows(Keys: object[], attempt = 1): Promise<Stored[]> {
    if (attempt > ATTEMPTS)
      throw new SunbridgeError("BUSY", "the table keeps putting off reads", "Try again");
    const table = await this.table();
    const get = new BatchGetCommand({ RequestItems: { [table]: { Keys, ConsistentRead: true } } });
    const { Responses, UnprocessedKeys } = await this.aws.documents.send(get);
    const [rows, left] = [(Responses?.[table] ?? []) as Stored[], UnprocessedKeys?.[table]?.Keys ?? []];
    if (left.length === 0) return rows;
    await sleep(25 * attempt);
    return [...rows, ...(await this.rows(left, attempt + 1))];
  }

  private async *pages({ pk, sk }: RowKey, last?: RowKey): AsyncGenerator<Stored[]> {
    const range = last ? "sk BETWEEN :sk AND :last" : "begins_with(sk, :sk)";
    const pages = paginateQuery(
      { client: this.aws.documents },
      {
        TableName: await this.table(),
        // DynamoDB refuses an empty prefix.
        KeyConditionExpression: sk ? `pk = :pk AND ${range}` : "pk = :pk",
        ExpressionAttributeValues: { ":pk": pk, ...(sk && { ":sk": sk }), ...(last && { ":last": last.sk }) },
        ConsistentRead: true,
      },
    );
    for await (const { Items = [] } of pages) yield Items as Stored[];
  }
}
