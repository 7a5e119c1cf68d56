import { existsSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { SunbridgeError } from "../../../common/error.js";
import type { JsonObject } from "../../../common/json.js";
import type { Folder } from "../folder/folder.js";
import { Journal } from "../folder/journal.js";
import type { Resource } from "../template/stack.js";
import { invalidTemplate } from "../template/unsupported.js";
import type { Dynalite } from "./dynalite.js";

type KeySchema = { AttributeName: string; KeyType: string }[];

interface Index {
  IndexName: string;
  KeySchema: KeySchema;
  Projection: unknown;
}

export interface TableProperties {
  KeySchema: KeySchema;
  AttributeDefinitions: unknown;
  GlobalSecondaryIndexes?: Index[];
  LocalSecondaryIndexes?: Index[];
}

const indexesOf = ({ GlobalSecondaryIndexes = [] }: TableProperties): Index[] =>
  GlobalSecondaryIndexes.map(({ IndexName, KeySchema, Projection }) => ({
    IndexName,
    KeySchema,
    Projection,
  }));

/** One table of the engine, as CloudFormation would handle it. */
class Table {
  constructor(
    private readonly engine: Dynalite,
    private readonly TableName: string,
  ) {}

  async call(operation: string, input: object = {}): Promise<JsonObject> {
    const { status, body } = await this.engine.send(
      operation,
      JSON.stringify({ TableName: this.TableName, ...input }),
    );
    const output = JSON.parse(body.toString()) as JsonObject;
    if (status === 200 || String(output.__type).endsWith("ResourceNotFoundException")) return output;
    throw invalidTemplate(`DynamoDB refuses the table ${this.TableName} (${String(output.message)})`);
  }

  async describe(): Promise<(TableProperties & { TableStatus: string }) | undefined> {
    return (await this.call("DescribeTable")).Table as ReturnType<Table["describe"]>;
  }

  async reach(status: "ACTIVE" | undefined): Promise<void> {
    for (let tries = 0; tries < 2000; tries++, await sleep(5)) {
      if ((await this.describe())?.TableStatus === status) return;
    }
    throw new SunbridgeError("STAND_IN_TABLE", `the table ${this.TableName} is stuck`, "Use a new folder");
  }

  async copyTo(pages: Journal<object[]>): Promise<void> {
    let ExclusiveStartKey: unknown;
    do {
      const { Items, LastEvaluatedKey } = await this.call("Scan", { ExclusiveStartKey });
      pages.set(JSON.stringify(ExclusiveStartKey ?? null), Items as object[]);
      ExclusiveStartKey = LastEvaluatedKey;
    } while (ExclusiveStartKey);
  }
}

/**
 * Makes the folder's table match the template's. dynalite cannot change a table's indexes, so such a table
 * is made again, with its items in a file of their own until they are all back.
 */
export async function deployTable(
  engine: Dynalite,
  { name, properties }: Resource<TableProperties>,
  folder: Folder,
): Promise<void> {
  const { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, LocalSecondaryIndexes } = properties;
  const table = new Table(engine, name);
  const moved = folder.path(`moving-${name}.jsonl`);
  const existing = await table.describe();
  if (existing && !isDeepStrictEqual(existing.KeySchema, KeySchema)) {
    const problem = `the folder's table ${name} has other keys than the template's`;
    throw new SunbridgeError("STAND_IN_TABLE", problem, "Restore the keys, or use a new folder");
  }
  if (existing?.TableStatus !== "ACTIVE" || !isDeepStrictEqual(indexesOf(existing), indexesOf(properties))) {
    if (existing?.TableStatus === "ACTIVE") await table.copyTo(new Journal(moved));
    await table.call("DeleteTable");
    await table.reach(undefined);
    const indexes = { GlobalSecondaryIndexes, LocalSecondaryIndexes };
    await table.call("CreateTable", {
      KeySchema,
      AttributeDefinitions,
      ...indexes,
      BillingMode: "PAY_PER_REQUEST",
    });
    await table.reach("ACTIVE");
  }
  if (!existsSync(moved)) return;
  for (const Item of new Journal<object[]>(moved).values().flat()) await table.call("PutItem", { Item });
  rmSync(moved);
}
