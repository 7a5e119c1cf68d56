import { randomUUID } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { DeleteObjectCommand, GetObjectCommand, type S3Client } from "@aws-sdk/client-s3";
import { messageOf } from "../../common/error.js";
import { member, parseJson } from "../../common/json.js";
import { refuseNewer } from "../../common/newer-format.js";
import {
  CHECK_DETAILS,
  checkSchema,
  type Examination,
  EXAMINATION_FORMAT,
  examinationSchema,
  MAX_EXAMINATION_BYTES,
} from "../../protocol/fleet/examination.js";
import { type JobDocument, REPORTS_PREFIX } from "../../protocol/fleet/jobs.js";
import type { Aws } from "../aws/aws.js";
import { jobBucket } from "./bucket.js";
import type { JobResult } from "./result.js";

export type Examined = JobResult & Partial<Examination>;

/** One `doctor` job: its document, and the way to each thing's report. */
export interface Examiner {
  document: Omit<JobDocument, "sunbridge">;
  /** Adds the thing's report, which is deleted from the bucket. One that cannot be read makes the result FAILED. */
  collect: (result: JobResult) => Promise<Examined>;
}

function withChecksFromDetails({ details, ...result }: JobResult): Examined {
  const checks = CHECK_DETAILS.flatMap(
    (key) => checkSchema.safeParse(parseJson(details[key] ?? "")).data ?? [],
  );
  const others = Object.entries(details).filter(([key]) => !CHECK_DETAILS.includes(key));
  return { ...result, details: Object.fromEntries(others), checks };
}

async function readReport(s3: S3Client, object: { Bucket: string; Key: string }): Promise<Examination> {
  const { Body, ContentLength = 0 } = await s3.send(new GetObjectCommand(object));
  if (!Body || ContentLength > MAX_EXAMINATION_BYTES) {
    await Body?.transformToWebStream().cancel();
    throw new Error(`it is over ${MAX_EXAMINATION_BYTES} bytes`);
  }
  const report = parseJson(
    gunzipSync(await Body.transformToByteArray(), { maxOutputLength: MAX_EXAMINATION_BYTES }),
  );
  refuseNewer("the report", member(report, "format"), EXAMINATION_FORMAT);
  const { data } = examinationSchema.safeParse(report);
  if (!data) throw new Error("it is malformed");
  return data;
}

export async function examiner(aws: Aws, { dump }: { dump: boolean }): Promise<Examiner> {
  const { s3, bucket, placeholder } = await jobBucket(aws);
  const folder = REPORTS_PREFIX + randomUUID();
  // AWS fills in the name, so that each thing can write only its own report.
  const upload = placeholder(`${folder}/\${thingName}`, "upload");
  return {
    document: { operation: "doctor", args: { upload, dump } },
    async collect(result) {
      if (result.details.code === "UPLOAD_FAILED") return withChecksFromDetails(result);
      if (result.status !== "SUCCEEDED") return result;
      const object = { Bucket: bucket, Key: `${folder}/${result.thing}` };
      try {
        return { ...result, ...(await readReport(s3, object)) };
      } catch (error) {
        const reason = `its report cannot be read (${messageOf(error)})`;
        return { ...result, status: "FAILED", details: { code: "REPORT_UNREADABLE", reason } };
      } finally {
        // The bucket expires what is left.
        await s3.send(new DeleteObjectCommand(object)).catch(() => undefined);
      }
    },
  };
}
