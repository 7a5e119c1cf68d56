import { expect, test } from "vitest";
import { inverter } from "../device/control/dispatch/desk.js";
import { runCli, startCli } from "../support/processes.js";
import { rig, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

test("configure changes a running agent, is undone by a kill in mid-trial, and shows in doctor", async () => {
  const it = await rig(aws, { source: inverter(), device: { batteryPositive: "charge" } });
  const { env } = aws;
  const watts = () => it.telemetry().at(-1)?.battery.W;
  it.battery.set("802.W", 500);
  const agent = it.spawn();
  await expect.poll(watts).toBe(500);

  const sign = ["--set", `battery.batteryPositive="discharge"`];
  const first = await runCli(["configure", it.thing, ...sign], { env });
  expect(first).toMatchObject({ code: 0, stdout: expect.stringMatching(/SUCCEEDED +in force/) });
  await expect.poll(watts).toBe(-500);

  let isOnTrial = false;
  aws.faults.lose = ({ topic, payload }) =>
    topic.endsWith("battery/update") && (isOnTrial ||= String(payload).includes('"heartbeatSeconds":777'));
  const change = ["--set", "battery.heartbeatSeconds=777", "--unset", "battery.batteryPositive"];
  const second = startCli(["configure", it.thing, ...change, "--json"], { env });
  await expect.poll(() => isOnTrial).toBe(true);
  agent.child.kill("SIGKILL");
  await agent.exited;
  aws.faults.lose = undefined;
  it.battery.set("802.W", 600);
  it.spawn();
  const { code, stdout } = await second.exited;
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    { status: "FAILED", details: { code: "TRIAL_INTERRUPTED" } },
  ]);
  await expect.poll(watts).toBe(-600);

  const doctor = await runCli(["doctor", "--config", it.file]);
  expect(doctor.stdout).toContain("battery.batteryPositive=discharge");
  expect(doctor.stdout).not.toMatch(/battery\.heartbeat|other settings/);
});

test.each([
  [[], "give --set, --unset or --remove"],
  [["--set", "endpoint=127.0.0.1"], "Only a device's settings"],
  [["--set", "battery.health"], "Give a value"],
  [["--set", "battery.ratings.inverterW=5.000"], "Write 5000, or 5.0000"],
])("configure %j is refused before anything is sent", async (args, advice) => {
  expect(await runCli(["configure", "garage", ...args], { env: aws.env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(advice),
  });
});
