import { chmodSync, copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { agentFindings } from "../../device/doctor/from-agent.js";
import { fingerprint } from "../../device/service/status-socket.js";
import { checkAfresh } from "../../cli/doctor/afresh.js";
import { checkCertificate, checkClockAlone } from "../../device/doctor/files.js";
import { loadConfig } from "../../device/config/load.js";
import { runCli } from "../support/processes.js";
import { rig, sharedStandIn } from "../support/rig.js";
import { testStandIn } from "../support/stand-in.js";

const aws = sharedStandIn();

async function doctor(file) {
  const { code, stdout, stderr } = await runCli(["doctor", "--config", file]);
  const lines = stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split(/ {2,}/));
  const verdicts = lines.map(([verdict, check]) => `${verdict} ${check}`);
  return { code, stdout, stderr, verdicts, notOk: verdicts.filter((verdict) => !verdict.startsWith("ok")) };
}

async function written(standIn = aws, options) {
  const it = await rig(standIn, options);
  it.writeConfig();
  return Object.assign(it, { config: loadConfig(it.file) });
}

describe("with no agent running", () => {
  test.each(["aws-sdk", "mqtt.js"])(
    "all checks pass in order with %s, and nothing is stored",
    async (mqttClient) => {
      const it = await written(aws, { config: { mqttClient } });
      const { code, verdicts, stdout } = await doctor(it.file);
      const checks = ["config", "clock", "key", "certificate", "device battery", "TLS", "shadows", "state"];
      expect([code, verdicts]).toEqual([0, checks.map((check) => `ok ${check}`)]);
      expect(stdout).toContain("Fortress eVault");
      expect(aws.published(new RegExp(`/${it.thing}/(will|.*/update/accepted)`))).toEqual([]);
    },
  );

  test("a wrong config exits 2", async () => {
    const it = await written();
    writeFileSync(it.file, "thnig: garage\n");
    expect(await doctor(it.file)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("Did you mean thing?"),
    });
  });

  test("each failure is listed, with its fix", async () => {
    const it = await written(aws, {
      device: { modbus: "tcp://127.0.0.1:1" },
      config: { endpoint: "127.0.0.1:1" },
    });
    chmodSync(it.config.key, 0o644);
    const { code, notOk, stdout } = await doctor(it.file);
    expect([code, notOk]).toEqual([
      1,
      ["warn clock", "FAIL key", "FAIL device battery", "FAIL TLS", "skip shadows"],
    ]);
    expect(stdout).toMatch(/Run: chmod g-w,o= .*\n(.*\n)+.*refused.*Check `endpoint`/);
  });

  test("a key of another certificate fails that check alone", async () => {
    const it = await written();
    copyFileSync((await aws.provision("other")).key, it.config.key);
    expect((await doctor(it.file)).notOk).toEqual([
      "warn clock",
      "FAIL certificate",
      "skip TLS",
      "skip shadows",
    ]);
  });

  test("a certificate of another thing is refused", async () => {
    const it = await written(aws, { config: { thing: "not-mine" } });
    expect((await checkAfresh(it.config).shadows).text).toMatch(
      /attached to the thing not-mine.*CLOUD_REFUSED/,
    );
  });

  test("a policy that denies only updates is found", async () => {
    const Statement = {
      Effect: "Deny",
      Action: "iot:Publish",
      Resource: "arn:aws:iot:*:*:topic/*/sunspec_*/update",
    };
    const edit = ({ Resources }) =>
      Object.values(Resources)
        .find(({ Type }) => Type === "AWS::IoT::Policy")
        .Properties.PolicyDocument.Statement.push(Statement);
    const it = await written(await testStandIn({ edit }));
    expect(await checkAfresh(it.config).shadows).toEqual({
      verdict: "FAIL",
      text: expect.stringMatching(/^AWS refused the update of the shadow sunspec_battery\. Run/),
    });
  });

  test("the clock is compared with AWS's", async () => {
    const it = await written();
    const parse = JSON.parse;
    // The stand-in shares this process's clock, so its stamps are moved as they are read.
    const spy = vi
      .spyOn(JSON, "parse")
      .mockImplementation((text, reviver) =>
        parse(
          text,
          /"clientToken":"doctor/.test(text)
            ? (key, value) => (key === "timestamp" ? value + 600 : value)
            : reviver,
        ),
      );
    onTestFinished(() => spy.mockRestore());
    expect(await checkAfresh(it.config).clock).toEqual({
      verdict: "FAIL",
      text: expect.stringMatching(/^it is (59\d|600) s behind AWS's\. Turn on NTP/),
    });
    expect(checkClockAlone(0).verdict).toBe("FAIL");
  });

  test("the certificate's dates are checked", async () => {
    const { config } = await written();
    const textOn = (date) => Object.values(checkCertificate(config, Date.parse(date))).join(" ");
    expect(textOn("2001-01-01")).toMatch(/^FAIL it is not valid before/);
    expect(textOn("2049-12-20")).toMatch(/^warn it expires on 2049-12-31/);
    expect(textOn("2050-06-01")).toMatch(/^FAIL it expired on 2049-12-31.*sunbridge rotate/);
  });
});

describe("with an agent running", () => {
  test("it asks the agent, and makes no connection of its own", async () => {
    const it = await written();
    const agent = it.spawn();
    await expect.poll(() => it.head() && it.state("sunbridge_agent")).toBeDefined();
    const connects = [];
    aws.faults.refuse = (id) => void connects.push(id);
    const healthy = await doctor(it.file);
    expect([healthy.code, healthy.notOk]).toEqual([0, []]);
    expect(healthy.stdout).toContain(`process ${agent.child.pid}`);

    await it.simulator.close();
    await expect.poll(() => it.head().link.reachable).toBe(false);
    expect((await doctor(it.file)).notOk).toEqual(["FAIL device battery"]);
    expect(connects).toEqual([]);
  });

  test("it fails while another controller connects as the thing", async () => {
    const it = await written();
    const reported = { version: "0.3.0", online: true, run: "other", twinSince: Date.now() };
    await it.update({ reported }, "sunbridge_agent");
    it.spawn();
    await expect.poll(() => it.state("sunbridge_agent").reported.run).not.toBe("other");
    const { code, notOk, stdout } = await doctor(it.file);
    expect([code, notOk]).toEqual([1, ["FAIL agent"]]);
    expect(stdout).toMatch(/another controller connects as .* Stop one of the two.*TWIN_CONTROLLER/);
  });

  test.runIf(process.platform === "linux")(
    "it finds the thing's agent from another copy of the config",
    async () => {
      const it = await written();
      it.spawn();
      await expect.poll(() => it.head()).toBeDefined();
      const copy = join(it.folder, "copy.yaml");
      writeFileSync(
        copy,
        JSON.stringify({ ...JSON.parse(readFileSync(it.file, "utf8")), stateDir: "elsewhere" }),
      );
      expect((await doctor(copy)).notOk).toEqual(["warn agent"]);
    },
  );
});

test("doctor tells of a backlog, but not of samples that wait for their batch", () => {
  const config = { thing: "garage" };
  const samples = { name: "meter", spool: { recent: 150, segments: 0, bytes: 0 } };
  const behind = { name: "battery", spool: { recent: 3, segments: 2, bytes: 24_576 } };

  function warnings(devices, connected) {
    const agent = {
      config: fingerprint(config),
      faults: [],
      devices,
      cloud: { connected, answering: connected },
    };
    return agentFindings(config, agent)
      .filter(({ verdict }) => verdict !== "ok")
      .map((finding) => JSON.stringify(finding));
  }

  expect(warnings([samples], true)).toEqual([]);
  expect(warnings([samples, behind], true)).toEqual([expect.stringMatching(/warn.*\(battery 24 KB\).*pace/)]);
  expect(warnings([behind], false)).toEqual([expect.stringContaining("once AWS answers")]);
});
