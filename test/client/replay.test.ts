import { describe, expect, it } from "vitest";
import { backlogTopic } from "../../protocol/names.js";
import { cloudOf, head, timesOf } from "../lambda/fixture.js";
import { runCli, scratchFolder } from "../support/processes.js";
import { connectThing, testStandIn } from "../support/stand-in.js";

const resourcesOf = (template, type) =>
  Object.entries(template.Resources).filter(([, { Type }]) => Type === type);

describe("replay", () => {
  it("keeps what a Lambda failed on until the cause is mended, then stores it without publishing", async () => {
    const dir = scratchFolder();
    const edit = (template) => {
      for (const [, { Properties }] of resourcesOf(template, "AWS::IAM::Policy")) {
        const { PolicyDocument: policy } = Properties;
        policy.Statement = policy.Statement.filter(({ Action }) => Action !== "dynamodb:PutItem");
      }
    };
    const broken = await testStandIn({ dir, edit });
    const reading = head();
    await cloudOf(broken).report("garage", reading);
    const failed = await runCli(["replay"], { env: broken.env });
    expect(failed).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/REPLAY_INCOMPLETE: 1 .*PutItem/),
    });
    await broken.close();

    const mended = await testStandIn({ dir });
    expect(await runCli(["replay"], { env: mended.env })).toMatchObject({
      code: 0,
      stderr: "Replayed: 1.\n",
    });
    expect(timesOf(await cloudOf(mended).stored("garage"))).toEqual([reading.ts]);
    expect(cloudOf(mended).published("garage", "der")).toEqual([]);
    expect((await runCli(["replay"], { env: mended.env })).stderr).toBe("The failure queue is empty.\n");
  });

  it("runs what each rule could not deliver through that rule's Lambda", async () => {
    const edit = (template) => {
      for (const [id] of resourcesOf(template, "AWS::Lambda::Permission")) {
        template.Resources[id].Properties.Principal = "s3.amazonaws.com";
      }
    };
    const aws = await testStandIn({ edit });
    const cloud = cloudOf(aws);
    const ts = Date.now();
    await cloud.report("garage", head(ts));
    await cloud.update("garage", "sunbridge_agent", {
      reported: { online: true, devices: { battery: "sunspec" } },
    });
    await cloud.update("garage", "sunbridge_agent", { reported: { online: false } });
    const batch = { format: 1, id: "b1", kind: "sunspec", readings: [head(ts - 1000)], events: [] };
    const mqtt = await connectThing(await aws.provision("garage"));
    await mqtt.publishAsync(backlogTopic("garage", "battery"), JSON.stringify(batch), { qos: 1 });
    await aws.idle();
    expect(await cloud.stored("garage")).toEqual([]);

    expect(await runCli(["replay"], { env: aws.env })).toMatchObject({ code: 0, stderr: "Replayed: 4.\n" });
    expect(timesOf(await cloud.stored("garage"))).toEqual([ts - 1000, ts]);
    expect((await cloud.client.fleet()).devices).toMatchObject([{ status: "offline", timestamp: ts }]);
    expect(await cloud.events("garage")).toMatchObject([{ kind: "agent", change: "lost" }]);
  });
});
