import { FirehoseClient } from "@aws-sdk/client-firehose";
import { firehoseArchive } from "../shared/archive.js";
import type { Archive } from "../shared/ports.js";
import { aws, setting } from "./runtime.js";

const stream = process.env.ARCHIVE_STREAM;

/** Undefined without the stack's `inverterArchive` option. */
export const archive: Archive | undefined = stream
  ? firehoseArchive(aws.client(FirehoseClient), stream, Number(setting("ARCHIVE_SHARDS")))
  : undefined;
