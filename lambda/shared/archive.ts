import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { type FirehoseClient, PutRecordBatchCommand } from "@aws-sdk/client-firehose";
import { SunbridgeError } from "../../common/error.js";
import type { TelInvMessage } from "../../telemetry/tel-inv/from-reading.js";
import type { Archive } from "./ports.js";

/** Firehose takes 4 MB a batch, and the widest message is under 16 KB. */
const BATCH = 250;
const ATTEMPTS = 4;

/** Sends messages to lib/features/inverter-archive.ts's stream, each with the shard of its `inverter_id`. */
export function firehoseArchive(firehose: FirehoseClient, stream: string, shards: number): Archive {
  async function put(messages: TelInvMessage[]): Promise<void> {
    let records = messages.map((message) => ({
      Data: Buffer.from(JSON.stringify({ ...message, inverter_shard: crc32(message.inverter_id) % shards })),
    }));
    for (let attempt = 1; ; attempt++) {
      const batch = new PutRecordBatchCommand({ DeliveryStreamName: stream, Records: records });
      // A call that succeeds may still have refused some of its records.
      const { RequestResponses = [] } = await firehose.send(batch);
      records = records.filter((_, at) => !RequestResponses[at]?.RecordId);
      if (records.length === 0) return;
      if (attempt === ATTEMPTS) {
        const problem = `Firehose refused ${records.length} records`;
        throw new SunbridgeError("ARCHIVE_FAILED", problem, "Check the stream's throughput quota");
      }
      await sleep(100 * attempt);
    }
  }

  return async (messages) => {
    for (let at = 0; at < messages.length; at += BATCH) await put(messages.slice(at, at + BATCH));
  };
}
