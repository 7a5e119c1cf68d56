import { Duration, RemovalPolicy, Size, Stack } from "aws-cdk-lib";
import { CfnDatabase, CfnTable } from "aws-cdk-lib/aws-glue";
import * as firehose from "aws-cdk-lib/aws-kinesisfirehose";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { BlockPublicAccess, Bucket, BucketEncryption } from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { acknowledge } from "../shared/acknowledge.js";
import type { Handler, Shared } from "../shared/handler.js";

const TABLE = "tel_inverter";
/**
 * Firehose fills at most 500 partitions at a time, so a fleet cannot have one for each inverter. An inverter's
 * rows are in the shard `crc32(inverter_id) % 16`. Changing the number would strand what is stored.
 */
const SHARDS = 16;

const ADDRESS_MAPPING = "@aws-cdk--aws-kinesisfirehose.CidrBlocks";

const CIRCUIT = "struct<volts:double,amps:double,watts:double>";
const COLUMNS = {
  inverter_id: "string",
  pv: `array<${CIRCUIT}>`,
  battery: CIRCUIT,
  load: `array<${CIRCUIT}>`,
  grid: "array<struct<volts:double,amps:double,pf:double,watts:double>>",
  status: "struct<bus_connect:boolean>",
  sender: "string",
  time_event: "timestamp",
  time_zone: "string",
  time_processing: "timestamp",
};

const folder = (valueOf: (key: string) => string): string =>
  `${TABLE}/event_date=${valueOf("event_date")}/inverter_shard=${valueOf("inverter_shard")}/`;

/** Every tel_inv message, through Firehose to S3, with a Glue table for Athena. */
export class InverterArchive extends Construct {
  readonly bucket: Bucket;

  constructor(
    scope: Construct,
    id: string,
    shared: Shared,
    senders: Handler[],
    removalPolicy = RemovalPolicy.RETAIN,
  ) {
    super(scope, id);
    this.bucket = new Bucket(this, "Bucket", {
      encryption: BucketEncryption.S3_MANAGED,
      blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
      enforceSSL: true,
      removalPolicy,
    });
    acknowledge(this.bucket, "S1", "Only Firehose writes to it, and it is not served to anyone.");

    const stream = this.deliver(shared);
    for (const sender of senders) {
      sender.function.addEnvironment("ARCHIVE_STREAM", stream.deliveryStreamName);
      sender.function.addEnvironment("ARCHIVE_SHARDS", String(SHARDS));
      sender.allow(["firehose:PutRecordBatch"], [stream.deliveryStreamArn]);
    }
    this.catalogue();
  }

  private deliver({ logRetentionDays }: Shared): firehose.DeliveryStream {
    const logs = new LogGroup(this, "Logs", {
      retention: logRetentionDays,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const destination = new firehose.S3Bucket(this.bucket, {
      dynamicPartitioning: { enabled: true },
      processors: [
        firehose.MetadataExtractionProcessor.jq16({
          event_date: ".time_event[0:10]",
          inverter_shard: ".inverter_shard",
        }),
        new firehose.AppendDelimiterToRecordProcessor(),
      ],
      dataOutputPrefix: folder((key) => `!{partitionKeyFromQuery:${key}}`),
      errorOutputPrefix: "errors/!{firehose:error-output-type}/!{timestamp:yyyy-MM-dd}/",
      compression: firehose.Compression.GZIP,
      bufferingInterval: Duration.minutes(5),
      // The least that dynamic partitioning allows.
      bufferingSize: Size.mebibytes(64),
      loggingConfig: new firehose.EnableLogging(logs),
    });
    const stack = Stack.of(this);
    const hadMapping = stack.node.tryFindChild(ADDRESS_MAPPING) !== undefined;
    const stream = new firehose.DeliveryStream(this, "Stream", {
      destination,
      encryption: firehose.StreamEncryption.awsOwnedKey(),
    });
    acknowledge(stream, "IAM5", "Firehose names the objects, all of them in this one bucket.");
    // CDK adds this mapping with the first stream, and then warns that nothing uses it.
    if (!hadMapping) stack.node.tryRemoveChild(ADDRESS_MAPPING);
    return stream;
  }

  /** Athena works the partitions out from the parameters, so there is no crawler to run. */
  private catalogue(): void {
    const catalogId = Stack.of(this).account;
    const database = new CfnDatabase(this, "Database", { catalogId, databaseInput: { name: "sunbridge" } });
    new CfnTable(this, "Table", {
      catalogId,
      databaseName: database.ref,
      tableInput: {
        name: TABLE,
        tableType: "EXTERNAL_TABLE",
        partitionKeys: [
          { name: "event_date", type: "string", comment: "The UTC date of time_event" },
          { name: "inverter_shard", type: "int", comment: `crc32(to_utf8(inverter_id)) % ${SHARDS}` },
        ],
        parameters: {
          classification: "json",
          "projection.enabled": "true",
          "projection.event_date.type": "date",
          "projection.event_date.format": "yyyy-MM-dd",
          "projection.event_date.range": "2015-01-01,NOW",
          "projection.inverter_shard.type": "integer",
          "projection.inverter_shard.range": `0,${SHARDS - 1}`,
          "storage.location.template": this.bucket.s3UrlForObject(folder((key) => `\${${key}}`)),
        },
        storageDescriptor: {
          location: this.bucket.s3UrlForObject(`${TABLE}/`),
          columns: Object.entries(COLUMNS).map(([name, type]) => ({ name, type })),
          inputFormat: "org.apache.hadoop.mapred.TextInputFormat",
          outputFormat: "org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat",
          serdeInfo: { serializationLibrary: "org.openx.data.jsonserde.JsonSerDe" },
          compressed: true,
        },
      },
    });
  }
}
