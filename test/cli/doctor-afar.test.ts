import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Aws } from "../../client/aws/aws.js";
import { examiner } from "../../client/jobs/examine.js";
import { runJob } from "../../client/jobs/run.js";
import { secretHider } from "../../device/jobs/secrets.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { freePort } from "../support/ports.js";
import { runCli } from "../support/processes.js";
import { rig, running, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();
const doctor = (...args) => runCli(["doctor", ...args], { env: aws.env });

test("brings back the checks, faults, log and a blanked dump that replays", async () => {
  const password = "open-sesame-0123456";
  const chargers = [{ name: "wall", id: "wall", password }];
  const config = { ocpp: { listen: `127.0.0.1:${await freePort()}` }, chargers };
  const it = await rig(aws, { config });
  config.devices = [
    { name: "battery", source: it.simulator.url },
    { name: "dead", source: `tcp://127.0.0.1:${await freePort()}` },
  ];
  it.spawn();
  await expect.poll(() => it.head()?.models && it.state(AGENT_SHADOW), { timeout: 30_000 }).toBeTruthy();

  const { code, stdout, stderr } = await doctor("--thing", it.thing, "--dump", it.folder);
  expect(stdout).toMatch(/^ok +device battery +the agent reads it/m);
  expect(stdout).toMatch(/^Standing faults:\n {2}dead: /m);
  expect(stdout).toMatch(/^Recent log:\n(.*\n)*.* info connected to/m);
  expect(stdout).toMatch(/^FAIL +device dead/m);
  expect(stdout).toMatch(/^FAIL +dump dead/m);
  expect(stdout).toMatch(new RegExp(`^${it.thing} +SUCCEEDED +2 checks failed`, "m"));
  expect(code).toBe(1);
  expect(stdout + stderr).not.toMatch(new RegExp(`${password}|X-Amz|PRIVATE KEY`));

  const dump = join(it.folder, `${it.thing}.battery.json`);
  const { Md, SN } = it.whole().models[0].fixed ?? it.whole().models[0];
  const bytes = JSON.parse(readFileSync(dump, "utf8")).blocks.flatMap(({ registers }) => registers);
  const text = Buffer.from(Uint16Array.from(bytes).buffer).swap16().toString("latin1");
  expect(text).toContain(Md);
  expect(SN).toMatch(/\w/);
  expect(text).not.toContain(SN);
  expect((await runCli(["read", dump])).code).toBe(0);
});

test("a healthy thing exits 0, and gives its worst checks even if it cannot reach the bucket", async () => {
  const it = await running(aws);
  const whole = await doctor("--thing", it.thing, "--json");
  expect(JSON.parse(whole.stdout)).toMatchObject({ status: "SUCCEEDED", faults: [], dumps: [] });
  expect(whole.code).toBe(0);

  await it.simulator.close();
  await expect.poll(it.faults).not.toEqual([]);
  const client = new Aws(aws.config);
  const document = { operation: "doctor", args: { upload: `https://127.0.0.1:${await freePort()}/` } };
  const [result] = await runJob(client, [it.thing], { document, timeoutSeconds: 30 });
  const { checks } = await (await examiner(client, { dump: false })).collect(result);
  expect(checks.slice(0, 2)).toMatchObject([
    { check: "report", text: expect.stringContaining("ECONNREFUSED") },
    { check: "device battery", verdict: "FAIL" },
  ]);
});

test("shows what was set from afar, from there and on the controller, with or without the agent", async () => {
  const it = await running(aws);
  const set = await runCli(["configure", it.thing, "--set", "battery.reportSeconds=0.5"], { env: aws.env });
  expect(set.code, set.stdout + set.stderr).toBe(0);
  const line = /^ok +set from afar +battery.reportSeconds=0.5/m;
  expect((await doctor("--thing", it.thing)).stdout).toMatch(line);
  await it.stop();
  expect((await doctor("--config", it.file)).stdout).toMatch(line);
});

test("hides passwords, keys and signed URLs wherever they stand", () => {
  const hide = secretHider({ chargers: [{ password: 'p"w d/1' }, {}] });
  const key = "-----BEGIN EC PRIVATE KEY-----\nMHcC\n-----END EC PRIVATE KEY-----";
  expect(hide(`p"w d/1 p\\"w d/1 p%22w%20d%2F1 ${key} ws://id:guess@host/x`)).toBe(
    "[hidden] [hidden] [hidden] [hidden] ws://[hidden]@host/x",
  );
  expect(hide("PUT /k?X-Amz-Signature=ab12&X-Amz-Security-Token=cd34")).not.toMatch(/ab12|cd34/);
  expect(hide("tcp://192.0.2.1:502?unit=1")).toBe("tcp://192.0.2.1:502?unit=1");
});
