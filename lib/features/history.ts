import { RemovalPolicy } from "aws-cdk-lib";
import { AttributeType, BillingMode, type ITable, Table } from "aws-cdk-lib/aws-dynamodb";
import { Construct } from "constructs";
import type { SunbridgeProps } from "../props.js";

/** The one table. A row's `pk` starts with its kind, so new kinds need no change here (see client/store/rows.ts). */
export class History extends Construct {
  readonly table: ITable;
  readonly retentionDays: number;

  constructor(scope: Construct, id: string, { table, retentionDays = 90, removalPolicy }: SunbridgeProps) {
    super(scope, id);
    this.retentionDays = retentionDays;
    const given = typeof table === "string" ? Table.fromTableName(this, "Given", table) : table;
    this.table = given ?? this.newTable(removalPolicy);
  }

  private newTable(removalPolicy = RemovalPolicy.RETAIN): Table {
    return new Table(this, "Table", {
      partitionKey: { name: "pk", type: AttributeType.STRING },
      sortKey: { name: "sk", type: AttributeType.STRING },
      billingMode: BillingMode.PAY_PER_REQUEST,
      timeToLiveAttribute: "expiresAt",
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      removalPolicy,
    });
  }
}
