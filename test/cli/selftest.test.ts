import { IoT } from "@aws-sdk/client-iot";
import { expect, test } from "vitest";
import { checkJob } from "../../cli/selftest/job.js";
import { Aws } from "../../client/aws/aws.js";
import { Hierarchy } from "../../client/index.js";
import { runCli } from "../support/processes.js";
import { running, sharedStandIn } from "../support/rig.js";
import { testStandIn } from "../support/stand-in.js";

const aws = sharedStandIn();

async function leftovers(stdout) {
  const iot = new IoT(aws.config);
  const [thing] = /sunbridge-selftest-\w+/.exec(stdout);
  const shadows = aws.published(new RegExp(`${thing}/.*/delete/accepted$`));
  return {
    things: (await iot.listThings({})).things,
    wallets: await new Hierarchy(aws.config).wallets(),
    deletedShadows: shadows.length,
  };
}

test("it passes against the stand-in, and leaves nothing behind", async () => {
  const { code, stdout, stderr } = await runCli(["selftest"], { env: aws.env });
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(
    /ok +receive the telemetry[^]*ok +send a command[^]*ok +call the HTTP API\nok +run a job/,
  );
  expect(await leftovers(stdout)).toEqual({ things: [], wallets: [], deletedShadows: 3 });
});

test("with the head rule broken it fails, says where, and still cleans up", async () => {
  aws.faults.disableRule = (name) => name === "sunbridge_head";
  const { code, stdout, stderr } = await runCli(["selftest", "--timeout", "6"], { env: aws.env });
  expect([code, stdout]).toEqual([1, expect.stringContaining("FAIL  receive the telemetry")]);
  expect(stderr).toContain("no telemetry came within 6 s");
  expect(await leftovers(stdout)).toEqual({ things: [], wallets: [], deletedShadows: 3 });
});

test("its job fails when the report cannot reach the bucket", async () => {
  const broken = await testStandIn({
    edit: ({ Resources }) =>
      delete Object.entries(Resources).find(([id]) => id.startsWith("SunbridgeJobsRole"))[1].Properties
        .Policies,
  });
  const { thing } = await running(broken);
  await expect(checkJob(new Aws(broken.config), thing, 30)).rejects.toThrow(/report did not arrive.*403/);
});
