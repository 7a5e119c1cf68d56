import { expect, onTestFinished, test } from "vitest";
import { systemClock } from "../../../device/host/clock.js";
import { createDevice, serve } from "../../../local/simulator/index.js";
import { rig, sharedStandIn } from "../../support/rig.js";
import { BATTERY, sourceOf } from "./devices.js";

const aws = sharedStandIn();
const NAMES = Array.from({ length: 10 }, (_, at) => `b${at}`);
const CALM = { pollSeconds: 60, reportSeconds: 60, detailSeconds: 60, writable: ["802.SetOp"] };

test("a stop is fetched and answered while nine other devices' commands wait for the quota", async () => {
  const batteries = NAMES.map(() => createDevice(sourceOf(BATTERY), { commandSeconds: 0 }));
  const simulator = await serve({ units: Object.fromEntries(batteries.map((one, at) => [at + 1, one])) });
  onTestFinished(() => simulator.close());
  const modbus = (at) => `tcp://127.0.0.1:${simulator.port}?unit=${at + 1}&timeoutMs=60000`;
  const devices = NAMES.map((name, at) => ({ name, modbus: modbus(at), ...CALM }));
  const it = await rig(aws, { config: { devices } });
  let frozenAt;
  await it.start({ clock: { ...systemClock, monotonic: () => frozenAt ?? systemClock.monotonic() } });
  onTestFinished(() => void (frozenAt = undefined));
  await expect.poll(() => it.agent.status().devices.every(({ inSync }) => inSync)).toBe(true);

  // While the clock stands still, a quota that is spent stays spent.
  frozenAt = systemClock.monotonic();
  const others = NAMES.slice(1).map((name) => `sunspec_${name}`);
  for (const shadow of others)
    await it.update({ desired: { models: { 1: { fixed: { SetOp: 1 } } } } }, shadow);
  await aws.idle();

  const result = await it.client.set(`${it.thing}/b0`, "802.SetOp", "DISCONNECT", { timeoutSeconds: 10 });
  expect(result.outcome).toBe("applied");
  expect(others.filter((shadow) => it.state(shadow).desired)).not.toEqual([]);
});
