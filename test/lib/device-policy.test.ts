import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { connectThing, openStandIn } from "../support/stand-in.js";

let aws, garage;
beforeAll(async () => {
  aws = await openStandIn();
  garage = await aws.provision("garage");
});
afterAll(() => aws.close());

/** AWS hangs up on a request that the policy denies. */
async function allows(request) {
  const mqtt = await connectThing(garage);
  return Promise.race([
    request(mqtt).then(
      () => true,
      () => false,
    ),
    new Promise((resolve) => mqtt.on("close", () => resolve(false))),
  ]);
}
const own = "$aws/things/garage/shadow";
const jobs = "$aws/things/garage/jobs";

describe("the device policies", () => {
  it.each([
    [`${own}/name/sunspec_battery_3/delete`, true],
    [`${own}/name/charger_drive/update`, true],
    [`${own}/name/sunbridge_agent/get`, true],
    ["$aws/rules/sunbridge_backlog/garage/battery", true],
    ["sunbridge/garage/will", true],
    [`${own}/name/sunspec_battery/update/documents`, false],
    [`${own}/name/thermostat/update`, false],
    [`${own}/update`, false],
    [`${jobs}/start-next`, true],
    [`${jobs}/one/update`, true],
    ["$aws/things/garage2/jobs/start-next", false],
    ["$aws/things/garage2/jobs/one/update", false],
    ["$aws/things/garage2/shadow/name/sunspec_battery/update", false],
    ["$aws/rules/sunbridge_backlog/garage2/battery", false],
    ["dt/sunbridge/garage/battery/der", false],
    ["cmd/sunbridge/garage/ack", false],
  ])("publishing to %s: %s", async (topic, allowed) => {
    expect(await allows((mqtt) => mqtt.publishAsync(topic, "{}", { qos: 1 }))).toBe(allowed);
  });

  it.each([
    [`${own}/name/+/update/accepted`, true],
    [`${own}/name/+/get/rejected`, true],
    ["cmd/sunbridge/garage/ack", true],
    ["$aws/things/+/shadow/name/+/update/accepted", false],
    [`${jobs}/+/update/accepted`, true],
    ["$aws/things/garage2/jobs/notify-next", false],
    ["$aws/things/+/jobs/notify-next", false],
    ["dt/sunbridge/#", false],
  ])("subscribing to %s: %s", async (filter, allowed) => {
    expect(await allows((mqtt) => mqtt.subscribeAsync(filter, { qos: 1 }))).toBe(allowed);
  });

  it("lets a thing connect only as itself", async () => {
    await expect(connectThing(garage, { clientId: "garage2" })).rejects.toThrow();
  });
});
