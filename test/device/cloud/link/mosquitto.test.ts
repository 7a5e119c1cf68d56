import { execFileSync } from "node:child_process";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createDevice, serve } from "../../../../local/simulator/index.js";
import { freePort } from "../../../support/ports.js";
import { installed, scratchFolder, start, startCli } from "../../../support/processes.js";
import { connectThing } from "../../../support/stand-in.js";

function makeCertificates(folder) {
  const make = (name, ...args) => {
    const key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes".split(" ");
    const files = ["-subj", `/CN=${name}`, "-keyout", `${name}.key`, "-out", `${name}.pem`];
    execFileSync("openssl", ["req", "-x509", ...key, ...files, ...args], { cwd: folder, stdio: "ignore" });
    // Started as root, mosquitto reads its key as another user.
    chmodSync(join(folder, `${name}.key`), 0o644);
  };
  const leaf = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"];
  make("ca");
  make("localhost", ...leaf, "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1");
  make("garage", ...leaf);
  chmodSync(folder, 0o755);
}

describe.skipIf(!installed("mosquitto")).each(["aws-sdk", "mqtt.js"])("with %s", (mqttClient) => {
  test("the agent speaks mutual TLS to mosquitto, and exits 0 on SIGTERM though nothing answers", async () => {
    const folder = scratchFolder();
    const at = (name) => join(folder, name);
    const port = await freePort();
    makeCertificates(folder);
    const tls = `cafile ${at("ca.pem")}\ncertfile ${at("localhost.pem")}\nkeyfile ${at("localhost.key")}`;
    writeFileSync(
      at("broker.conf"),
      `listener ${port} 127.0.0.1\n${tls}\nrequire_certificate true\nuse_identity_as_username true\n`,
    );
    const broker = start("mosquitto", ["-c", at("broker.conf")]);
    await expect.poll(() => broker.stderr).toContain("running");

    const files = {
      endpoint: `localhost:${port}`,
      cert: at("garage.pem"),
      key: at("garage.key"),
      ca: at("ca.pem"),
    };
    const observer = await connectThing({ ...files, endpoint: `127.0.0.1:${port}`, thing: "observer" });
    await observer.subscribeAsync(["$aws/#", "sunbridge/#"]);
    const simulator = await serve({ units: { 1: createDevice("evault") } });
    onTestFinished(() => simulator.close());
    const devices = [{ name: "battery", modbus: simulator.url }];
    writeFileSync(at("agent.json"), JSON.stringify({ thing: "garage", ...files, mqttClient, devices }));
    const agent = startCli(["agent", "--config", at("agent.json")]);

    const topics = () => observer.received.map(({ topic }) => topic);
    await expect.poll(topics).toContain("$aws/things/garage/shadow/name/sunspec_battery/get");
    agent.child.kill("SIGTERM");
    const { code, stderr } = await agent.exited;
    expect(code).toBe(0);
    for (const line of stderr.trim().split("\n")) expect(JSON.parse(line)).toHaveProperty("msg");
    await expect.poll(topics).toContain("sunbridge/garage/will");
  });
});
