import { IoT } from "@aws-sdk/client-iot";
import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import { expect, test } from "vitest";
import { Aws } from "../../client/aws/aws.js";
import { runJob } from "../../client/jobs/run.js";
import { inParallel } from "../../common/in-parallel.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { sharedStandIn } from "../support/rig.js";
import { connectThing } from "../support/stand-in.js";

const aws = sharedStandIn();
const CURRENT = { online: true, version: "0.4.0", platform: "linux-arm64" };

function quickClock() {
  let skipped = 0;
  return { now: () => Date.now() + skipped, sleep: async (ms) => void (skipped += ms) };
}

const run = (things, options) =>
  runJob(new Aws(aws.config), things, { document: { operation: "doctor" }, timeoutSeconds: 30, ...options });
const outcomes = (results) => results.map(({ status, details }) => details.code ?? status);

const report = (thingName, reported) =>
  new IoTDataPlane(aws.config).updateThingShadow({
    thingName,
    shadowName: AGENT_SHADOW,
    payload: JSON.stringify({ state: { reported } }),
  });

async function absent(thingName, reported = { ...CURRENT, online: false }) {
  await new IoT(aws.config).createThing({ thingName });
  if (reported) await report(thingName, reported);
  return thingName;
}

/** A thing that gives each job this status at once. */
async function answering(thing, status) {
  const client = await connectThing(await aws.provision(thing));
  const topic = `$aws/things/${thing}/jobs`;
  await client.subscribeAsync(`${topic}/notify-next`);
  client.on("message", (heard, payload) => {
    const { execution } = JSON.parse(payload);
    if (heard.endsWith("notify-next") && execution)
      client.publish(`${topic}/${execution.jobId}/update`, JSON.stringify({ status }));
  });
  await report(thing, CURRENT);
  return thing;
}

test("names the things that can take no job, and does not wait for them", async () => {
  const things = [
    "nobody",
    await absent("unseen", null),
    await absent("released", { online: true, version: "0.3.0" }),
    await absent("twins", { ...CURRENT, twinSince: 1 }),
    await absent("other-platform", { ...CURRENT, platform: "linux-arm" }),
    await answering("able", "SUCCEEDED"),
  ];
  const objection = ({ platform }) =>
    platform === "linux-arm" ? { code: "NO_ARCHIVE", reason: "none" } : undefined;
  expect(outcomes(await run([...things, "able"], { objection }))).toEqual([
    "THING_NOT_FOUND",
    "AGENT_NEVER_SEEN",
    "AGENT_TOO_OLD",
    "TWIN_CONTROLLER",
    "NO_ARCHIVE",
    "SUCCEEDED",
  ]);
});

test("a job that outlasts the wait is withdrawn, unless it is to stay queued", async () => {
  const thing = await absent("away");
  const [withdrawn] = await run([thing], { clock: quickClock(), timeoutSeconds: 1 });
  expect(withdrawn).toMatchObject({
    status: "CANCELED",
    details: { reason: expect.stringContaining("offline") },
  });
  expect(outcomes(await run([thing], { clock: quickClock(), timeoutSeconds: 1, keepQueued: true }))).toEqual([
    "QUEUED",
  ]);

  const interrupt = new AbortController();
  const onProgress = ([{ jobId }]) => jobId && interrupt.abort();
  expect(outcomes(await run([thing], { keepQueued: true, signal: interrupt.signal, onProgress }))).toEqual([
    "CANCELED",
  ]);
});

test("the rest are sent a job only once the first has succeeded", async () => {
  const [good, bad, spared] = [
    await answering("good", "SUCCEEDED"),
    await answering("bad", "FAILED"),
    await answering("spared", "SUCCEEDED"),
  ];
  const rollout = { first: 1, abortPercent: 10 };
  expect(outcomes(await run([bad, spared], { rollout }))).toEqual(["FAILED", "NOT_SENT"]);
  expect(outcomes(await run([good, spared], { rollout }))).toEqual(["SUCCEEDED", "SUCCEEDED"]);
});

test("a rollout outlasts an outage at the operator's end, for as long as it would wait", async () => {
  const things = [await answering("before", "SUCCEEDED"), await answering("after", "SUCCEEDED")];
  function withOutages(failures) {
    const client = new Aws(aws.config);
    // Each kind of call fails that often, once the first job is out.
    const tries = {};
    let isOut = false;
    const outage =
      (next, { commandName }) =>
      async (args) => {
        if (isOut && (tries[commandName] = (tries[commandName] ?? 0) + 1) <= failures) throw Error("down");
        isOut ||= commandName === "CreateJobCommand";
        return next(args);
      };
    client.iot.middlewareStack.add(outage, { step: "build" });
    const options = { rollout: { first: 1 }, timeoutSeconds: 3600, clock: quickClock() };
    return runJob(client, things, { document: { operation: "doctor" }, ...options });
  }
  expect(outcomes(await withOutages(8))).toEqual(["SUCCEEDED", "SUCCEEDED"]);
  await expect(withOutages(Infinity)).rejects.toThrow(/JOB_UNCONFIRMED.* sent to 1 of 2 things/);
});

test("more things than one job may name go in turn, each job at the whole rate, until one is aborted", async () => {
  const names = Array.from({ length: 101 }, (_, at) => `many-${at}`);
  await inParallel(names, 8, (name) => absent(name));
  const clock = quickClock();
  const sentAt = new Map();
  const onProgress = (results) => {
    for (const { jobId } of results) if (jobId && !sentAt.has(jobId)) sentAt.set(jobId, clock.now());
  };
  const rollout = { perMinute: 200, abortPercent: 1 };
  const results = await run(names, { clock, timeoutSeconds: 1, rollout, onProgress });
  expect(new Set(outcomes(results))).toEqual(new Set(["CANCELED"]));
  const [[, first], [jobId, second]] = sentAt;
  expect(second - first).toBeGreaterThanOrEqual(30_000);
  const { job } = await new IoT(aws.config).describeJob({ jobId });
  expect([job.targets.length, job.jobExecutionsRolloutConfig.maximumPerMinute]).toEqual([1, 200]);

  const failing = await answering("failing", "FAILED");
  const stopped = await run([failing, ...names.slice(1)], { clock, rollout });
  expect(outcomes(stopped)).toEqual(["FAILED", ...Array(99).fill("CANCELED"), "NOT_SENT"]);
});
