import type { Aws } from "../../client/aws/aws.js";
import { examiner } from "../../client/jobs/examine.js";
import { runJob } from "../../client/jobs/run.js";
import { SunbridgeError } from "../../common/error.js";

/** Examines the agent from afar, which takes the jobs policy, the signing role and the bucket. */
export async function checkJob(aws: Aws, thing: string, timeoutSeconds: number): Promise<void> {
  const { document, collect } = await examiner(aws, { dump: false });
  const results = await runJob(aws, [thing], { document, timeoutSeconds });
  for (const { status, details, checks } of await Promise.all(results.map(collect))) {
    // A controller that cannot reach the bucket still succeeds, and says so in its first check.
    const uploadFailed = details.code === "UPLOAD_FAILED";
    if (status === "SUCCEEDED" && !uploadFailed) continue;
    throw new SunbridgeError(
      "SELFTEST_FAILED",
      uploadFailed
        ? `the job's report did not arrive (${checks?.[0]?.text})`
        : `the job is ${status} (${details.reason})`,
      "Deploy the stack of this release, and check that this machine can reach S3",
    );
  }
}
