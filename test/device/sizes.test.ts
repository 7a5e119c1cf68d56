import { expect, test } from "vitest";
import { SunbridgeClient } from "../../client/index.js";
import { modelsOf } from "../../shadow-sunspec/index.js";
import { rig, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();
const DEFAULT_CADENCE = { pollSeconds: 1, reportSeconds: 10, detailSeconds: 60 };

test.each(["rack", "long-module", "hybrid"])("the %s arrives whole", async (source) => {
  const it = await (await rig(aws, { source, device: DEFAULT_CADENCE })).start();
  await it.inSync();
  expect(it.whole()).toEqual(it.battery.document());
  expect((await it.client.get(it.address)).reported.models).toEqual(it.battery.document().models);
});

test("the container arrives whole within the quotas, past a reader, and an alarm does not wait for the parts", async () => {
  const it = await (
    await rig(aws, { source: "container", device: { ...DEFAULT_CADENCE, pollSeconds: 0.25 } })
  ).start();
  await expect.poll(() => it.head()?.parts).toBeGreaterThan(30);
  const reading = new SunbridgeClient(aws.config).get(it.address);
  it.battery.set("802.Evt1", 2);
  await expect.poll(() => it.head().models[1].fixed.Evt1).toBe(2);
  expect(it.state(`sunspec_battery_${it.head().parts}`)).toBeUndefined();

  it.battery.set("804[7].Evt1", 2);
  await expect.poll(() => modelsOf(it.whole(), 804).some(({ fixed }) => fixed.Evt1 === 2)).toBe(true);
  expect(it.status().inSync).toBe(false);

  await reading;
  await it.inSync();
  expect(it.whole()).toEqual(it.battery.document());
  const rejections = aws.published(new RegExp(`${it.thing}/.*/rejected$`));
  expect(new Set(rejections.map(({ code }) => code))).toEqual(new Set([404]));
});
