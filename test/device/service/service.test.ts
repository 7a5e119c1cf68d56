import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { loadConfig } from "../../../device/config/load.js";
import { startService } from "../../../device/service/service.js";
import { agentIn, findAgent } from "../../../device/service/status-socket.js";
import { freePort, portOf } from "../../support/ports.js";
import { rig, sharedStandIn } from "../../support/rig.js";

const aws = sharedStandIn();
const onLinux = test.runIf(process.platform === "linux");

function configOf(it) {
  it.writeConfig();
  return loadConfig(it.file);
}

async function service(config) {
  const log = { debug() {}, info() {}, warn() {} };
  onTestFinished(await startService(config, log, {}));
}

test("one agent uses a state folder at a time, and one that was killed does not keep it", async () => {
  const it = await rig(aws);
  const { stateDir } = configOf(it);
  const holder = async () => (await agentIn(stateDir))?.pid;
  const first = it.spawn();
  await expect.poll(holder).toBe(first.child.pid);
  const refusal = new RegExp(`^AGENT_RUNNING: .*process ${first.child.pid}.*\n$`);
  expect(await it.spawn().exited).toMatchObject({ code: 1, stderr: expect.stringMatching(refusal) });

  first.child.kill("SIGKILL");
  await first.exited;
  expect(existsSync(join(stateDir, "agent.sock"))).toBe(true);
  const next = it.spawn();
  await expect.poll(holder).toBe(next.child.pid);
  next.child.kill("SIGTERM");
  expect([(await next.exited).code, existsSync(join(stateDir, "agent.sock"))]).toEqual([0, false]);
});

onLinux("a state folder's path may be longer than a socket's", async () => {
  const config = configOf(await rig(aws, { config: { stateDir: "long".repeat(40) } }));
  await service(config);
  expect(existsSync(join(config.stateDir, "agent.sock"))).toBe(true);
  await expect(service(config)).rejects.toMatchObject({ code: "AGENT_RUNNING" });
});

onLinux("an agent that cannot write its state folder reports, and is found", async () => {
  const it = await rig(aws, { config: { stateDir: "file/state" } });
  writeFileSync(join(it.folder, "file"), "");
  const config = configOf(it);
  await service(config);
  await expect.poll(() => it.head()).toBeDefined();
  expect(await findAgent(config)).toMatchObject({ thing: it.thing, pid: process.pid });
});

test("metrics and health follow the agent", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const it = await rig(aws, { config: { metrics: address } });
  await service(configOf(it));
  const get = (path, init) =>
    fetch(`http://${address}${path}`, init).then(async (reply) => `${reply.status} ${await reply.text()}`);

  await expect.poll(() => get("/healthz")).toBe("200 ok\n");
  const metrics = await get("/metrics?x=1");
  expect(metrics).toMatch(/^sunbridge_polls_total\{device="battery"\} [1-9]/m);
  expect(metrics).toMatch(/^sunbridge_cloud_connected 1$/m);
  for (const line of metrics.slice("200 ".length).trim().split("\n"))
    expect(line).toMatch(/^(# HELP \w+ .+|# TYPE \w+ (gauge|counter)|\w+(\{.+\})? [\d.e-]+)$/);
  expect([await get("/"), await get("/metrics", { method: "POST" })]).toEqual([
    "404 Try /metrics or /healthz\n",
    "405 Use GET\n",
  ]);

  it.offline();
  await it.simulator.close();
  await expect.poll(() => get("/healthz")).toMatch(/^503 not connected to AWS\nbattery is unreachable/);
  expect(await get("/metrics")).toMatch(/^sunbridge_fault\{subject="cloud",code="CLOUD_\w+"\} 1$/m);
});

test("a metrics port in use is a fault, and readings still flow", async () => {
  const it = await rig(aws, { config: { metrics: `127.0.0.1:${await portOf()}` } });
  const config = configOf(it);
  await service(config);
  await expect.poll(() => it.head()).toBeDefined();
  expect((await findAgent(config)).faults).toMatchObject([{ code: "METRICS_UNAVAILABLE" }]);
});
