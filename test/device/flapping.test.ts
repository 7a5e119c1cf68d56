import { expect, test } from "vitest";
import { rig, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

test("a bit that changes at each poll stops costing events and reports, and hides no other alarm", async () => {
  const it = await rig(aws, { device: { reportSeconds: 3600, detailSeconds: 3600, heartbeatSeconds: 3600 } });
  await it.start();
  await it.inSync();
  let [word, other] = [0, 0];
  it.battery.onRequest(() => it.battery.set("802.Evt1", (word ^= 2) | other));
  const alarms = () => it.events().filter(({ kind }) => kind === "alarm");
  await expect.poll(() => alarms().map(({ change }) => change)).toContain("flapping");
  const reports = it.due().length;
  await it.polls(10);
  expect(it.due()).toHaveLength(reports);

  other = 1;
  await expect.poll(() => alarms().at(-1)).toMatchObject({ name: "COMMUNICATION_ERROR", change: "raised" });
  expect(alarms()).toHaveLength(10);
});
