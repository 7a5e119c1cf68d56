import { IoT } from "@aws-sdk/client-iot";
import { expect, onTestFinished, test } from "vitest";
import { Aws } from "../../../client/aws/aws.js";
import { runJob } from "../../../client/jobs/run.js";
import { systemClock } from "../../../device/host/clock.js";
import { operations } from "../../../device/jobs/operations.js";
import { AGENT_SHADOW } from "../../../protocol/names.js";
import { rig, running, sharedStandIn } from "../../support/rig.js";

const aws = sharedStandIn();
const DONE = { status: "SUCCEEDED", details: { reason: "done" } };

/** Adds an operation whose runs the test ends. */
function heldOperation() {
  const runs = [];
  operations.held = async () => (job) =>
    new Promise((end) => {
      runs.push({ job, end });
      job.signal.addEventListener("abort", () => end({ status: "FAILED", details: {} }));
    });
  onTestFinished(() => void delete operations.held);
  return runs;
}

function jobsOn(it) {
  const iot = new IoT(aws.config);
  onTestFinished(() => iot.destroy());
  const thingName = it.thing;
  const id = (name) => `${thingName}-${name}`;
  const execution = async (name) =>
    (await iot.describeJobExecution({ jobId: id(name), thingName })).execution;
  async function changePolicy(change) {
    const { principals } = await iot.listThingPrincipals({ thingName });
    await iot[change]({ policyName: "sunbridge-device-jobs", target: principals[0] });
  }
  return {
    execution,
    invite: () => it.update({ desired: { jobs: true } }, AGENT_SHADOW),
    async create(name, document = { sunbridge: 1, operation: "held", args: name }) {
      const { thingArn } = await iot.describeThing({ thingName });
      await iot.createJob({ jobId: id(name), targets: [thingArn], document: JSON.stringify(document) });
    },
    cancel: (name) => iot.cancelJob({ jobId: id(name), force: true }),
    reaches: (name, status) => expect.poll(async () => (await execution(name)).status).toBe(status),
    detach: () => changePolicy("detachPolicy"),
    attach: () => changePolicy("attachPolicy"),
    requests: () => aws.published(new RegExp(`things/${thingName}/jobs/start-next$`)).length,
  };
}

/** The system's clock, but the test ends the runner's first wait for a policy. */
function clockWithLongWaits() {
  const waits = [];
  function after(ms, callback) {
    if (ms !== 15_000) return systemClock.after(ms, callback);
    waits.push(callback);
    return () => undefined;
  }
  return { clock: { ...systemClock, after }, waits };
}

test("runs jobs one at a time, and sends an outcome that it reached offline", async () => {
  const runs = heldOperation();
  const it = await running(aws);
  const jobs = jobsOn(it);
  await jobs.invite();
  await jobs.create("a");
  await jobs.create("b");
  await expect.poll(() => runs.length).toBe(1);
  runs[0].job.progress({ step: "half\u001b[2J way", empty: "" });
  await expect
    .poll(async () => (await jobs.execution("a")).statusDetails?.detailsMap)
    .toEqual({ step: "half [2J way" });
  expect(await runs[0].job.freshArgs()).toBe("a");
  expect((await jobs.execution("b")).status).toBe("QUEUED");

  const back = it.offline();
  await expect.poll(() => it.agent.status().cloud.connected).toBe(false);
  runs[0].end({
    status: "FAILED",
    details: { reason: "at https://s3.test/b/k?X-Amz-Signature=abc it broke" },
  });
  back();
  await jobs.reaches("a", "FAILED");
  expect((await jobs.execution("a")).statusDetails.detailsMap).toEqual({
    reason: "at https://s3.test/b/k?[hidden] it broke",
  });
  await expect.poll(() => runs.map(({ job }) => job.args)).toEqual(["a", "b"]);
});

test("finds its job again after a restart, and aborts one that is cancelled", async () => {
  const runs = heldOperation();
  const it = await running(aws);
  const jobs = jobsOn(it);
  await jobs.create("a");
  await jobs.create("b");
  await jobs.invite();
  await expect.poll(() => runs.length).toBe(1);
  await it.stop();
  expect(runs[0].job.signal.reason.code).toBe("AGENT_STOPPING");
  expect((await jobs.execution("a")).status).toBe("IN_PROGRESS");

  await it.start();
  await expect.poll(() => runs.length).toBe(2);
  await jobs.cancel("a");
  await expect.poll(() => runs.map(({ job }) => job.args)).toEqual(["a", "a", "b"]);
  expect(runs[1].job.signal.reason.code).toBe("JOB_CANCELLED");
  runs[2].end(DONE);
  await jobs.reaches("b", "SUCCEEDED");
});

test("rejects what it does not know, and never runs another thing's job", async () => {
  const runs = heldOperation();
  const [it, other] = [await running(aws), await rig(aws)];
  const jobs = jobsOn(it);
  await jobsOn(other).create("theirs");
  await jobs.invite();
  await expect.poll(jobs.requests).toBeGreaterThan(0);
  const documents = {
    JOB_INVALID: [
      { reboot: true },
      { sunbridge: 1, operation: "doctor", args: { upload: "http://127.0.0.1/" } },
    ],
    JOB_UNKNOWN: [
      { sunbridge: 1, operation: "constructor" },
      { sunbridge: 2, operation: "held" },
    ],
  };
  for (const [code, each] of Object.entries(documents))
    for (const [at, document] of each.entries()) {
      await jobs.create(code + at, document);
      await jobs.reaches(code + at, "REJECTED");
      expect((await jobs.execution(code + at)).statusDetails.detailsMap.code).toBe(code);
    }
  expect(runs).toEqual([]);
  expect((await jobsOn(other).execution("theirs")).status).toBe("QUEUED");
});

test("without the policy it leaves jobs alone, until a job brings it", async () => {
  const runs = heldOperation();
  const it = await rig(aws);
  const jobs = jobsOn(it);
  await jobs.detach();
  await (await it.start()).inSync();
  expect(jobs.requests()).toBe(0);

  const results = runJob(new Aws(aws.config), [it.thing], {
    document: { operation: "held" },
    timeoutSeconds: 30,
  });
  await expect.poll(() => runs.length).toBe(1);
  runs[0].end(DONE);
  expect(await results).toMatchObject([{ thing: it.thing, ...DONE }]);
  expect(it.logged.filter(({ subject }) => subject === "cloud")).toEqual([]);
});

test.each(["aws-sdk", "mqtt.js"])(
  "with %s, it keeps reporting while a policy is not yet in force",
  async (mqttClient) => {
    const runs = heldOperation();
    const it = await rig(aws, { config: { mqttClient, timeoutSeconds: 20 } });
    const jobs = jobsOn(it);
    const { clock, waits } = clockWithLongWaits();
    await jobs.detach();
    await (await it.start({ clock })).inSync();
    await jobs.create("a");
    await jobs.invite();
    await expect.poll(it.faults).toContain("JOBS_DENIED");
    const { ts } = it.head();
    await expect.poll(() => it.agent.status().cloud.answering && it.head().ts > ts).toBe(true);
    expect(waits).toHaveLength(1);

    await jobs.attach();
    // The stand-in reads a certificate's policies when it connects.
    const gets = () => aws.published(`${it.topic(AGENT_SHADOW)}/get`).length;
    const before = gets();
    aws.faults.cut(it.thing);
    await expect.poll(gets).toBeGreaterThan(before);
    waits[0]();
    await expect.poll(() => runs.length).toBe(1);
    expect(it.faults()).not.toContain("JOBS_DENIED");
  },
);
