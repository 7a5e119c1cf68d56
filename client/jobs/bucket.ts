import { S3Client } from "@aws-sdk/client-s3";
import type { Aws } from "../aws/aws.js";
import { findStack, jobsOf } from "../aws/stack.js";

/** The stack's bucket for files on their way to and from controllers. */
export interface JobBucket {
  s3: S3Client;
  bucket: string;
  /** For a job's document. AWS IoT makes it a signed URL as it hands a controller the job. */
  placeholder: (key: string, use: "download" | "upload") => string;
}

export async function jobBucket(aws: Aws, s3Config?: object): Promise<JobBucket> {
  const { bucket } = jobsOf(await findStack(aws));
  const s3 = aws.client(S3Client, s3Config);
  const region = await s3.config.region();
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  return {
    s3,
    bucket,
    placeholder: (key, use) =>
      `\${aws:iot:s3-presigned-url${use === "upload" ? "-upload" : ""}:https://${host}/${bucket}/${key}}`,
  };
}
