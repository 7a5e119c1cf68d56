import { expect, onTestFinished, test, vi } from "vitest";
import { testStandIn } from "../../support/stand-in.js";

/** Adds a schedule, and a role with which it invokes `presence`. */
function withSchedule({ action = "lambda:InvokeFunction", ...properties } = {}) {
  return ({ Resources }) => {
    const [id] = Object.entries(Resources).find(
      ([, { Metadata }]) => Metadata?.["sunbridge:bundle"] === "presence",
    );
    const Arn = { "Fn::GetAtt": [id, "Arn"] };
    const PolicyDocument = { Statement: [{ Effect: "Allow", Action: action, Resource: Arn }] };
    Resources.Invoker = { Type: "AWS::IAM::Role", Properties: { Policies: [{ PolicyDocument }] } };
    const Target = { Arn, RoleArn: { "Fn::GetAtt": ["Invoker", "Arn"] } };
    Resources.Tick = {
      Type: "AWS::Scheduler::Schedule",
      Properties: { ScheduleExpression: "rate(2 minutes)", Target, ...properties },
    };
  };
}

test("a schedule invokes its Lambda at its rate, until the stand-in stops", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const aws = await testStandIn({ edit: withSchedule() });
  for (const [seconds, runs] of [
    [119, 0],
    [1, 1],
    [120, 2],
  ]) {
    vi.advanceTimersByTime(seconds * 1000);
    await aws.idle();
    expect(aws.invocations).toHaveLength(runs);
  }
  await aws.close();
  vi.advanceTimersByTime(120_000);
  await aws.idle();
  expect(aws.invocations).toHaveLength(2);
});

test.each([
  ["is disabled", { State: "DISABLED" }, []],
  [
    "has no right to",
    { action: "lambda:GetFunction" },
    [expect.stringMatching(/Tick failed: .*not authorized/)],
  ],
])("a schedule invokes nothing if it %s", async (_, properties, logged) => {
  const aws = await testStandIn({ edit: withSchedule(properties) });
  aws.runSchedules();
  await aws.idle();
  expect([aws.invocations, aws.logged]).toEqual([[], logged]);
});

test("a schedule that the stand-in cannot run keeps it from starting", async () => {
  const edit = withSchedule({ ScheduleExpression: "cron(0 8 * * ? *)" });
  await expect(testStandIn({ edit })).rejects.toThrow(/STAND_IN_UNSUPPORTED.*cron/);
});
