import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { chooseClient } from "../../../../device/cloud/link/choose-client.js";
import { readCredentials } from "../../../../device/cloud/link/credentials.js";
import { explainFailure } from "../../../../device/cloud/link/explain.js";
import { shadowTopic } from "../../../../protocol/names.js";
import { portOf } from "../../../support/ports.js";
import { sharedStandIn } from "../../../support/rig.js";

const aws = sharedStandIn();

describe.each(["aws-sdk", "mqtt.js"])("%s", (name) => {
  const thing = name.replace(".", "-");
  let files, dial;
  beforeAll(async () => {
    files = await aws.provision(thing);
    const [client, port] = [await chooseClient(name), Number(files.endpoint.split(":")[1])];
    const usual = {
      host: "127.0.0.1",
      port,
      clientId: thing,
      // The longest that the config allows.
      timeoutMs: 120_000,
      onMessage() {},
      onLost() {},
    };
    dial = (options) => client({ ...usual, ...readCredentials(files), ...options });
  });
  const failure = (options) => dial(options).catch((error) => explainFailure("there", thing, error).message);

  test("connects by name, subscribes and unsubscribes", async () => {
    const heard = [];
    const connection = await dial({
      host: "localhost",
      onMessage: (topic) => heard.push(topic.split("/").at(-2)),
    });
    const shadow = shadowTopic(thing, "sunspec_x");
    for (const operation of ["get", "update"]) await connection.subscribe(`${shadow}/${operation}/rejected`);
    connection.unsubscribe(`${shadow}/get/rejected`);
    await connection.subscribe(`${shadow}/delete/rejected`);
    for (const operation of ["get", "update"]) connection.publish(`${shadow}/${operation}`, "{}");
    await expect.poll(() => heard).toEqual(["update"]);
    await connection.close();
  });

  test("reports a lost connection, which then closes at once", async () => {
    const reasons = [];
    const connection = await dial({ onLost: (reason) => reasons.push(reason) });
    aws.faults.cut(thing);
    await expect.poll(() => reasons.length).toBe(1);
    const later = new Promise((resolve) => setTimeout(resolve, 15_000, "still closing"));
    expect(await Promise.race([connection.close(), later])).toBeUndefined();
  });

  test("names the cause of each failure", async () => {
    expect(await failure({ port: 1 })).toMatch(/^CLOUD_UNREACHABLE: .*refused/);
    expect(await failure({ clientId: "someone-else" })).toMatch(/^CLOUD_REFUSED: .*attached to the thing/);
    expect(await failure({ port: await portOf((socket) => socket.destroy()) })).toMatch(/^CLOUD_REFUSED/);
    const silent = await portOf((socket) => socket.resume());
    expect(await failure({ port: silent, timeoutMs: 200 })).toMatch(/^CLOUD_UNREACHABLE: .*no answer/);
    const ca = readFileSync(files.cert, "utf8");
    expect(await failure({ ca, timeoutMs: 2000 })).toMatch(/^CLOUD_TLS: .*not trusted.*Check `ca`/);
  });
});
