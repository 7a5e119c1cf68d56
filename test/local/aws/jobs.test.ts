import { readFileSync } from "node:fs";
import { request } from "node:https";
import { Readable } from "node:stream";
import { IoT } from "@aws-sdk/client-iot";
import { S3 } from "@aws-sdk/client-s3";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { scratchFolder } from "../../support/processes.js";
import { builtTemplate, connectThing, openStandIn, testStandIn } from "../../support/stand-in.js";
import { allow, failureOf, role } from "./fixture.js";

const MINUTE_MS = 60_000;
const thingArn = (thing) => `arn:aws:iot:us-east-1:123456789012:thing/${thing}`;

let aws, iot, s3, Bucket, roleArn;
let serial = 0;
beforeAll(async () => {
  aws = await openStandIn({
    edit: ({ Resources }) => void (Resources.Creator = role(allow("iot:CreateJob", "*"))),
  });
  iot = new IoT(aws.config);
  s3 = new S3(aws.config);
  const parameter = aws.resources.find(({ type }) => type === "AWS::SSM::Parameter");
  ({ bucket: Bucket, role: roleArn } = JSON.parse(parameter.properties.Value).jobs);
});
afterEach(() => void delete aws.faults.download);
afterAll(() => aws.close());

/** A connected thing. `ask` gives the answer to a request, with the `result` that its topic ends in. */
async function controller(standIn = aws, provisioned = undefined) {
  const files = provisioned ?? (await standIn.provision(`thing${++serial}`));
  const mqtt = await connectThing(files);
  const topic = (rest) => `$aws/things/${files.thing}/jobs/${rest}`;
  const ask = (operation, body = {}) =>
    new Promise((resolve) => {
      mqtt.on("message", (heard, payload) => {
        if (heard.startsWith(`${topic(operation)}/`))
          resolve({ result: heard.split("/").at(-1), ...JSON.parse(payload) });
      });
      mqtt.publish(topic(operation), typeof body === "string" ? body : JSON.stringify(body));
    });
  return { ...files, mqtt, topic, ask };
}

async function createJob(things, settings = {}, client = iot) {
  const targets = things.map(({ thing }) => thingArn(thing));
  return (await client.createJob({ jobId: `job${++serial}`, targets, document: '{"a":1}', ...settings }))
    .jobId;
}

async function absentThings(count) {
  const things = Array.from({ length: count }, () => ({ thing: `thing${++serial}` }));
  for (const { thing } of things) await iot.createThing({ thingName: thing });
  return things;
}

const jobOf = async (jobId) => (await iot.describeJob({ jobId })).job;
const statuses = async (jobId, client = iot) =>
  (await client.listJobExecutionsForJob({ jobId })).executionSummaries
    .map((one) => one.jobExecutionSummary.status)
    .sort();

describe("a job", () => {
  it("goes from notice to completion, one version at a time", async () => {
    const { ask, mqtt, topic, thing } = await controller();
    await mqtt.subscribeAsync(topic("notify-next"));
    expect(await ask("start-next", { clientToken: "t" })).toEqual({
      result: "accepted",
      clientToken: "t",
      timestamp: expect.any(Number),
    });
    const jobId = await createJob([{ thing }]);
    const next = await createJob([{ thing }]);
    const { execution } = await ask("start-next", { statusDetails: { step: "one" } });
    expect(execution).toMatchObject({
      jobId,
      thingName: thing,
      status: "IN_PROGRESS",
      versionNumber: 2,
      jobDocument: { a: 1 },
    });
    expect((await ask("start-next")).execution).toMatchObject({ jobId, versionNumber: 2 });
    expect(await ask("get")).toMatchObject({ inProgressJobs: [{ jobId }], queuedJobs: [{ jobId: next }] });

    const update = (body) => ask(`${jobId}/update`, { status: "SUCCEEDED", ...body });
    expect(await update({ expectedVersion: 1 })).toMatchObject({
      code: "VersionMismatch",
      executionState: { versionNumber: 2 },
    });
    expect(await update({ expectedVersion: 2 })).toMatchObject({ result: "accepted" });
    expect(await update()).toMatchObject({
      code: "InvalidStateTransition",
      executionState: { status: "SUCCEEDED" },
    });
    expect((await iot.describeJobExecution({ jobId, thingName: thing })).execution.statusDetails).toEqual({
      detailsMap: { step: "one" },
    });
    expect((await ask(`${jobId}/get`)).code).toBe("TerminalStateReached");
    expect(await jobOf(jobId)).toMatchObject({
      status: "COMPLETED",
      jobProcessDetails: { numberOfSucceededThings: 1 },
    });

    await iot.deleteJob({ jobId: next, force: true });
    const notices = () => mqtt.received.filter((one) => one.topic === topic("notify-next"));
    await expect
      .poll(() => notices().map(({ text }) => JSON.parse(text).execution?.jobId))
      .toEqual([jobId, next, undefined]);
  });

  it("rejects a device's bad requests, and keeps another thing's job from it", async () => {
    const { ask, thing } = await controller();
    const own = await createJob([{ thing }]);
    const others = await createJob(await absentThings(1));
    expect((await ask(`${others}/get`)).code).toBe("ResourceNotFound");
    expect((await ask("start-next", "{")).code).toBe("InvalidJson");
    const eleven = Object.fromEntries([..."abcdefghijk"].map((key) => [key, "x"]));
    for (const statusDetails of [
      { a: "" },
      { a: "two\nlines" },
      { a: 1 },
      { "a b": "x" },
      { a: "x".repeat(1025) },
      eleven,
    ])
      expect((await ask(`${own}/update`, { status: "FAILED", statusDetails })).code).toBe("InvalidRequest");
    expect((await ask(`${own}/update`, { status: "CANCELED" })).code).toBe("InvalidRequest");
    expect(await statuses(own)).toEqual(["QUEUED"]);
  });

  it("is refused past AWS's limits, and for what the stand-in would ignore", async () => {
    const things = await absentThings(1);
    const download = JSON.stringify("${aws:iot:s3-presigned-url:https://s3.amazonaws.com/b/k}");
    for (const settings of [
      { targets: Array(101).fill(thingArn(things[0].thing)) },
      { document: JSON.stringify("x".repeat(32_767)) },
      { document: "{" },
      { document: download },
      {
        document: download,
        presignedUrlConfig: { roleArn: aws.resources.find(({ id }) => id === "Creator").arn },
      },
      { document: `[${Array(11).fill(download).join()}]`, presignedUrlConfig: { roleArn } },
      { jobId: "a:b" },
      { jobExecutionsRolloutConfig: { maximumPerMinute: 1001 } },
      { timeoutConfig: { inProgressTimeoutInMinutes: 0 } },
      { targetSelection: "CONTINUOUS" },
      { schedulingConfig: {} },
    ])
      expect(await failureOf(createJob(things, settings))).toBe("InvalidRequestException");
    expect(await failureOf(createJob([{ thing: "nobody" }]))).toBe("ResourceNotFoundException");
    expect(await failureOf(createJob(things, { jobId: await createJob(things) }))).toBe(
      "ResourceAlreadyExistsException",
    );
  });

  it("needs the right to pass its role", async () => {
    const things = await absentThings(1);
    const creator = new IoT(aws.configFor("Creator"));
    await createJob(things, {}, creator);
    await expect(createJob(things, { presignedUrlConfig: { roleArn } }, creator)).rejects.toThrow(
      "iam:PassRole",
    );
  });

  it("leaves running executions alone unless it is cancelled by force", async () => {
    const running = await controller();
    const jobId = await createJob([running, ...(await absentThings(1))]);
    await running.ask("start-next");
    expect(await failureOf(iot.deleteJob({ jobId }))).toBe("InvalidStateTransitionException");
    expect(await failureOf(iot.cancelJobExecution({ jobId, thingName: running.thing }))).toBe(
      "InvalidStateTransitionException",
    );
    await iot.cancelJob({ jobId });
    expect(await statuses(jobId)).toEqual(["CANCELED", "IN_PROGRESS"]);
    await iot.cancelJob({ jobId, force: true });
    expect(await statuses(jobId)).toEqual(["CANCELED", "CANCELED"]);
  });

  it("does not wait for a thing that is deleted", async () => {
    const things = await absentThings(2);
    const jobId = await createJob(things, { jobExecutionsRolloutConfig: { maximumPerMinute: 1 } });
    for (const { thing } of things) await iot.deleteThing({ thingName: thing });
    expect(await jobOf(jobId)).toMatchObject({
      status: "COMPLETED",
      jobProcessDetails: { numberOfRemovedThings: 1 },
    });
  });

  it("rolls out at a growing rate, up to its maximum", async () => {
    const exponentialRate = {
      baseRatePerMinute: 1,
      incrementFactor: 2,
      rateIncreaseCriteria: { numberOfNotifiedThings: 1 },
    };
    const jobId = await createJob(await absentThings(10), {
      jobExecutionsRolloutConfig: { maximumPerMinute: 4, exponentialRate },
    });
    const told = [];
    for (let minute = 0; minute < 4; minute++, aws.advanceJobs(MINUTE_MS))
      told.push((await statuses(jobId)).length);
    expect(told).toEqual([1, 3, 7, 10]);
  });

  it("aborts once enough of the things that were told have failed", async () => {
    const failing = await controller();
    const criteriaList = [
      { failureType: "ALL", action: "CANCEL", thresholdPercentage: 50, minNumberOfExecutedThings: 2 },
    ];
    const jobId = await createJob([failing, ...(await absentThings(3))], {
      abortConfig: { criteriaList },
      jobExecutionsRolloutConfig: { maximumPerMinute: 1 },
    });
    await failing.ask(`${jobId}/update`, { status: "REJECTED" });
    expect((await jobOf(jobId)).status).toBe("IN_PROGRESS");
    aws.advanceJobs(MINUTE_MS);
    aws.advanceJobs(MINUTE_MS);
    expect((await jobOf(jobId)).status).toBe("CANCELED");
    expect(await statuses(jobId)).toEqual(["CANCELED", "REJECTED"]);
  });

  it("times an execution out from its start, or sooner by its own step", async () => {
    const [slow, stepping] = [await controller(), await controller()];
    const jobId = await createJob([slow, stepping], { timeoutConfig: { inProgressTimeoutInMinutes: 10 } });
    aws.advanceJobs(60 * MINUTE_MS);
    await slow.ask("start-next", { stepTimeoutInMinutes: 20 });
    await stepping.ask("start-next", { stepTimeoutInMinutes: 2 });
    aws.advanceJobs(2 * MINUTE_MS);
    expect(await statuses(jobId)).toEqual(["IN_PROGRESS", "TIMED_OUT"]);
    await slow.ask(`${jobId}/update`, { status: "IN_PROGRESS" });
    aws.advanceJobs(8 * MINUTE_MS);
    expect(await statuses(jobId)).toEqual(["TIMED_OUT", "TIMED_OUT"]);
  });

  it("goes on after a restart, with its files", async () => {
    const options = { dir: scratchFolder(), template: builtTemplate() };
    const first = await testStandIn(options);
    const things = [await controller(first), await first.provision("second")];
    const jobId = await createJob(
      things,
      { jobExecutionsRolloutConfig: { maximumPerMinute: 1 } },
      new IoT(first.config),
    );
    await things[0].ask("start-next");
    await new S3(first.config).putObject({ Bucket, Key: "kept", Body: "content" });
    await first.close();

    const second = await testStandIn(options);
    expect((await (await controller(second, things[0])).ask("start-next")).execution).toMatchObject({
      jobId,
      versionNumber: 2,
    });
    second.advanceJobs(MINUTE_MS);
    expect(await statuses(jobId, new IoT(second.config))).toEqual(["IN_PROGRESS", "QUEUED"]);
    expect((await new S3(second.config).headObject({ Bucket, Key: "kept" })).ContentLength).toBe(7);
  });
});

const textOf = async (Key, Range) => (await s3.getObject({ Bucket, Key, Range })).Body.transformToString();

describe("S3", () => {
  it("puts, streams, gets in part and deletes", async () => {
    const Key = "a b/c+d:é.tgz";
    await s3.putObject({
      Bucket,
      Key,
      Body: Readable.from([Buffer.from("01234"), Buffer.from("56789")]),
      ContentLength: 10,
    });
    const ranges = [undefined, "bytes=7-", "bytes=2-3", "bytes=-1", "bytes=8-99"];
    expect(await Promise.all(ranges.map((range) => textOf(Key, range)))).toEqual([
      "0123456789",
      "789",
      "23",
      "9",
      "89",
    ]);
    expect(await failureOf(textOf(Key, "bytes=10-"))).toBe("InvalidRange");
    await s3.deleteObject({ Bucket, Key });
    expect(await failureOf(textOf(Key))).toBe("NoSuchKey");
    expect(await failureOf(s3.headObject({ Bucket, Key }))).toBe("NotFound");
  });

  it("refuses a wrong checksum, an unknown bucket, a caller with no right and a call that it lacks", async () => {
    const object = { Bucket, Key: "refused", Body: "x" };
    expect(await failureOf(s3.putObject({ ...object, ChecksumCRC32: "AAAAAA==" }))).toBe("BadDigest");
    expect(await failureOf(s3.putObject({ ...object, Bucket: "other" }))).toBe("NoSuchBucket");
    expect(await failureOf(new S3(aws.configFor("Creator")).putObject(object))).toBe("AccessDenied");
    expect(await failureOf(s3.getObjectTagging(object))).toBe("UnknownOperationException");
  });
});

describe("a presigned URL", () => {
  const call = (url, { body, ...options } = {}) =>
    new Promise((resolve, reject) => {
      const sent = request(
        url,
        { ca: readFileSync(aws.env.SUNBRIDGE_CA), agent: false, ...options },
        (response) => {
          let text = "";
          response.on("data", (chunk) => (text += chunk)).on("error", () => undefined);
          response.on("close", () =>
            resolve({ status: response.statusCode, text, complete: response.complete }),
          );
        },
      );
      sent.on("error", reject).end(body);
    });

  async function jobWithFiles() {
    const { ask, thing } = await controller();
    await s3.putObject({ Bucket, Key: "updates/a b", Body: "0123456789" });
    const placeholder = (kind, key) =>
      `\${aws:iot:s3-presigned-url${kind}:https://s3.us-east-1.amazonaws.com/${Bucket}/${key}}`;
    const document = JSON.stringify({
      down: placeholder("", "updates/a b"),
      encoded: placeholder("-v2", "updates/a%20b"),
      overwrite: placeholder("-upload", "updates/a b"),
      pry: placeholder("", "reports/another"),
      up: placeholder("-upload", "reports/${jobId}/${thingName}"),
    });
    const jobId = await createJob([{ thing }], {
      document,
      presignedUrlConfig: { roleArn, expiresInSec: 60 },
    });
    const fetchUrls = async () => (await ask("$next/get")).execution.jobDocument;
    return { ...(await fetchUrls()), fetchUrls, uploadKey: `reports/${jobId}/${thing}` };
  }

  it("allows one method on one object, until it expires", async () => {
    const { down, encoded, up, fetchUrls, uploadKey } = await jobWithFiles();
    expect(await call(down, { headers: { range: "bytes=4-" } })).toMatchObject({
      status: 206,
      text: "456789",
    });
    expect((await call(encoded)).text).toBe("0123456789");
    expect((await call(up, { method: "PUT", body: "report" })).status).toBe(200);
    expect(await textOf(uploadKey)).toBe("report");
    expect(
      (await call(up, { method: "PUT", body: "x", headers: { "transfer-encoding": "chunked" } })).status,
    ).toBe(411);
    for (const refused of [
      call(up),
      call(down, { method: "PUT" }),
      call(down.replace("a%20b", "c")),
      call(down.replace("Expires=60", "Expires=600")),
    ])
      expect((await refused).text).toContain("SignatureDoesNotMatch");

    aws.advanceJobs(MINUTE_MS + 1000);
    expect(await call(down)).toMatchObject({
      status: 403,
      text: expect.stringContaining("Request has expired"),
    });
    expect((await call((await fetchUrls()).down)).status).toBe(200);
  });

  it("can neither replace an archive nor read a report, under the stack's role", async () => {
    const { overwrite, pry } = await jobWithFiles();
    await s3.putObject({ Bucket, Key: "reports/another", Body: "private" });
    for (const refused of [call(overwrite, { method: "PUT", body: "x" }), call(pry)])
      expect(await refused).toMatchObject({ status: 403, text: expect.stringContaining("not authorized") });
  });

  it.each([
    [{ cutAfter: 3 }, { status: 200, text: "012", complete: false }],
    [{ cutAfter: 0 }, { status: 200, text: "", complete: false }],
    [{ truncateTo: 3 }, { status: 200, text: "012", complete: true }],
    [{ expired: true }, { status: 403 }],
  ])("suffers the fault %o", async (fault, answer) => {
    const { down } = await jobWithFiles();
    aws.faults.download = () => fault;
    expect(await call(down)).toMatchObject(answer);
  });
});
