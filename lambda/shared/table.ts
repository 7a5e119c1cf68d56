import {
  type DynamoDBDocumentClient,
  GetCommand,
  PutCommand,
  type PutCommandInput,
  UpdateCommand,
} from "@aws-sdk/lib-dynamodb";
import { isAwsError } from "../../client/aws/errors.js";
import { ROW_FORMAT, type RowKey } from "../../client/store/rows.js";

type Condition = Pick<PutCommandInput, "ConditionExpression" | "ExpressionAttributeValues">;

export const IF_ABSENT: Condition = { ConditionExpression: "attribute_not_exists(pk)" };

/** Writes to the history table. */
export class Table {
  constructor(
    private readonly documents: DynamoDBDocumentClient,
    private readonly name: string,
    private readonly retentionDays: number,
  ) {}

  /** False when the condition does not hold. Expiry counts from receipt, whatever a controller's clock says. */
  async put(
    row: RowKey & Record<string, unknown>,
    receivedAt: number,
    condition: Condition = {},
  ): Promise<boolean> {
    const expiresAt = Math.floor(receivedAt / 1000) + this.retentionDays * 86_400;
    const Item = { ...row, format: ROW_FORMAT, expiresAt };
    try {
      await this.documents.send(new PutCommand({ TableName: this.name, Item, ...condition }));
      return true;
    } catch (error) {
      if (isAwsError(error, "ConditionalCheckFailedException")) return false;
      throw error;
    }
  }

  async get(Key: RowKey): Promise<Record<string, unknown> | undefined> {
    return (await this.documents.send(new GetCommand({ TableName: this.name, Key, ConsistentRead: true })))
      .Item;
  }

  async update(
    Key: RowKey,
    UpdateExpression: string,
    ExpressionAttributeValues?: Record<string, unknown>,
  ): Promise<void> {
    await this.documents.send(
      new UpdateCommand({ TableName: this.name, Key, UpdateExpression, ExpressionAttributeValues }),
    );
  }
}
