import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import Ajv from "ajv";
import { RPCClient } from "ocpp-rpc";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { createDevice } from "../../local/simulator/index.js";
import { serialPair, served } from "../device/sources/sunspec/rig.js";
import { archiveOf, unpack } from "../support/archive.js";
import { freePort } from "../support/ports.js";
import { installed, runCli, scratchFolder, start } from "../support/processes.js";
import { rig, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

/** `.ci/run` puts it there. */
const ARM_NODE = ".cache/node-arm64/package/bin/node";

test.each([
  ["linux-x64", [/^bin\/linux-x64-glibc\//, /linux-x64\/.*glibc/]],
  ["linux-x64-musl", [/^bin\/linux-x64-musl\//, /linux-x64\/.*musl/]],
  ["linux-arm64", [/^bin\/linux-arm64-glibc\//, /linux-arm64\/.*glibc/]],
  ["linux-arm64-musl", [/^bin\/linux-arm64-musl\//, /linux-arm64\/.*musl/]],
  ["linux-arm", [/armv6\.glibc/, /armv7\.glibc/, /armv7\.musl/]],
])("the %s archive is at most 10 MB, with its own binaries alone", (platform, binaries) => {
  const files = execFileSync("tar", ["-tzf", archiveOf(platform)], { encoding: "utf8" }).split("\n");
  const native = files.filter((file) => file.endsWith(".node")).map((file) => file.replace(/^[^/]+\//, ""));
  expect(native.sort()).toEqual(binaries.map((pattern) => expect.stringMatching(pattern)));
  expect(statSync(archiveOf(platform)).size).toBeLessThanOrEqual(10e6);
});

describe.runIf(process.platform === "linux")("unpacked", () => {
  test.each([
    [`linux-${process.arch}`, false],
    ["linux-arm", true],
  ])("the agent of %s reports; falling back to MQTT.js: %s", async (platform, fallsBack) => {
    const it = await rig(aws);
    it.writeConfig();
    const agent = start(unpack(platform), ["agent", "--config", it.file]);
    await expect.poll(() => it.whole()).toEqual(it.battery.document());
    agent.child.kill("SIGTERM");
    const { code, stderr } = await agent.exited;
    expect([code, stderr.includes("so MQTT.js is used")]).toEqual([0, fallsBack]);
    for (const line of stderr.trim().split("\n")) expect(JSON.parse(line).level).toBe("info");
  });

  test.runIf(installed("qemu-aarch64") && existsSync(ARM_NODE)).each([
    ["linux-arm64", false],
    ["linux-arm", true],
  ])(
    "the agent of %s reports on an emulated 64-bit ARM; falling back to MQTT.js: %s",
    async (platform, fallsBack) => {
      const it = await rig(aws, {
        device: { pollSeconds: 1, reportSeconds: 1 },
        config: { timeoutSeconds: 60 },
      });
      it.writeConfig();
      const node = ["-L", "/usr/aarch64-linux-gnu", ARM_NODE];
      const agent = start("qemu-aarch64", [...node, unpack(platform), "agent", "--config", it.file]);
      await expect.poll(() => it.whole(), { timeout: 170_000 }).toEqual(it.battery.document());
      expect(it.state("sunbridge_agent").reported.platform).toBe("linux-arm64");
      agent.child.kill("SIGTERM");
      const { code, stderr } = await agent.exited;
      expect([code, stderr.includes("so MQTT.js is used")]).toEqual([0, fallsBack]);
    },
  );

  test("it serves a charger, and doctor sees that before and after", async () => {
    const [command, listen] = [unpack(), `127.0.0.1:${await freePort()}`];
    const chargers = [{ name: "drive", id: "CP1", password: "a long password" }];
    const it = await rig(aws, { config: { ocpp: { listen }, chargers } });
    it.writeConfig();
    const doctor = async () => (await start(command, ["doctor", "--config", it.file]).exited).stdout;
    expect(await doctor()).toMatch(/^skip +device drive +port \d+ is free[^]*^ok +shadows .*charger_drive/m);

    const agent = start(command, ["agent", "--config", it.file]);
    await expect.poll(() => agent.stderr).toContain("ocpp: listening");
    const login = { identity: "CP1", password: "a long password", protocols: ["ocpp1.6"] };
    const charger = new RPCClient({ endpoint: `ws://${listen}`, reconnect: false, ...login });
    onTestFinished(() => charger.close({ force: true }));
    await charger.connect();
    await charger.call("BootNotification", { chargePointVendor: "Acme", chargePointModel: "One" });
    await charger.call("StatusNotification", { connectorId: 1, status: "Available", errorCode: "NoError" });
    await expect.poll(doctor).toMatch(/^ok +device drive +it is connected/m);
  });

  test("insisting on the SDK where it cannot load is a config error", async () => {
    const it = await rig(aws, { config: { mqttClient: "aws-sdk" } });
    it.writeConfig();
    const { code, stderr } = await start(unpack("linux-arm"), ["agent", "--config", it.file]).exited;
    expect([code, stderr]).toEqual([2, expect.stringMatching(/^MQTT_CLIENT_UNAVAILABLE: .*auto\.\n$/)]);
  });

  test.skipIf(!installed("socat"))("it reads over a serial port", async () => {
    const { ends } = await serialPair();
    const battery = createDevice("evault");
    await served({ units: { 1: battery }, serial: ends[0], baud: 115200 });
    const { stdout } = await start(unpack(), ["read", `rtu://${ends[1]}?baud=115200`, "--as", "shadow"])
      .exited;
    expect(JSON.parse(stdout).models).toEqual(battery.document().models);
  });

  test("a key made by keygen is provisioned, and its config meets the archive's schema", async () => {
    const [command, out] = [unpack(), scratchFolder()];
    const keygen = () => start(command, ["keygen", "shed", "--out", out]).exited;
    await keygen();
    const key = readFileSync(join(out, "shed.key"), "utf8");
    expect((await keygen()).stderr).toMatch(/^Kept the key/);
    expect([
      readFileSync(join(out, "shed.key"), "utf8"),
      statSync(join(out, "shed.key")).mode & 0o777,
    ]).toEqual([key, 0o600]);

    const args = ["shed", "--modbus", "tcp://127.0.0.1:1", "--out", out, "--csr", join(out, "shed.csr")];
    expect(await runCli(["provision", ...args], { env: aws.env })).toMatchObject({ code: 0 });
    const { stdout } = await start(command, ["doctor", "--config", join(out, "agent.yaml")]).exited;
    expect(stdout).toMatch(/^ok +shadows/m);

    const beside = (name) => readFileSync(join(dirname(command), name), "utf8");
    const isValid = new Ajv().compile(JSON.parse(beside("agent-config.schema.json")));
    const config = parse(readFileSync(join(out, "agent.yaml"), "utf8"));
    expect([isValid(config), isValid({ ...config, thnig: "shed" })]).toEqual([true, false]);
    for (const name of ["aws-crt", "mqtt", "serialport", "yaml", "zod"])
      expect(beside("THIRD-PARTY-LICENSES")).toContain(`=\n${name} `);
  });
});
