import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { SunbridgeError } from "../../../shadow-sunspec/error.js";
import type { Resource } from "../template/stack.js";
import { invalidTemplate } from "../template/unsupported.js";
import type { Dynalite } from "./dynalite.js";

export type KeySchema = { AttributeName: string; KeyType: string }[];

interface Index {
  IndexName: string;
  KeySchema: KeySchema;
  Projection: unknown;
  IndexStatus?: string;
}

export interface TableProperties {
  KeySchema: KeySchema;
  AttributeDefinitions: unknown;
  GlobalSecondaryIndexes?: Index[];
  LocalSecondaryIndexes?: Index[];
  TableStatus?: string;
}

async function change(
  engine: Dynalite,
  operation: string,
  input: { TableName: string; [key: string]: unknown },
): Promise<void> {
  const { status, body } = await engine.send(operation, JSON.stringify(input));
  if (status !== 200)
    throw invalidTemplate(`DynamoDB refuses the table ${input.TableName}: ${body.toString()}`);
  for (let waited = 0; waited < 10_000; waited += 5) {
    const table = await describe(engine, input.TableName);
    const building = table?.GlobalSecondaryIndexes?.some(({ IndexStatus }) => IndexStatus === "CREATING");
    if (table?.TableStatus === "ACTIVE" && (operation === "CreateTable" || !building)) return;
    await sleep(5);
  }
  throw new SunbridgeError(
    "STAND_IN_TABLE",
    `the table ${input.TableName} never became active`,
    "Use a new folder",
  );
}

async function describe(engine: Dynalite, TableName: string): Promise<TableProperties | undefined> {
  const { body } = await engine.send("DescribeTable", JSON.stringify({ TableName }));
  return (JSON.parse(body.toString()) as { Table?: TableProperties }).Table;
}

/** Creates the table, or gives one that an earlier template made the indexes that it lacks. */
export async function deployTable(
  engine: Dynalite,
  { name: TableName, properties }: Resource<TableProperties>,
): Promise<void> {
  const { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, LocalSecondaryIndexes } = properties;
  const existing = await describe(engine, TableName);
  if (!existing) {
    const indexes = { GlobalSecondaryIndexes, LocalSecondaryIndexes };
    const table = { TableName, KeySchema, AttributeDefinitions, ...indexes, BillingMode: "PAY_PER_REQUEST" };
    return change(engine, "CreateTable", table);
  }
  if (!isDeepStrictEqual(existing.KeySchema, KeySchema)) {
    const problem = `the folder's table ${TableName} has other keys than the template's`;
    throw new SunbridgeError("STAND_IN_TABLE", problem, "Restore the keys, or use a new folder");
  }
  for (const index of GlobalSecondaryIndexes ?? []) {
    if (existing.GlobalSecondaryIndexes?.some(({ IndexName }) => IndexName === index.IndexName)) continue;
    const GlobalSecondaryIndexUpdates = [{ Create: index }];
    await change(engine, "UpdateTable", { TableName, AttributeDefinitions, GlobalSecondaryIndexUpdates });
  }
}
