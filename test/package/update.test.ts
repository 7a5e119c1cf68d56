import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { updateRequest } from "../../cli/update/request.js";
import { Aws } from "../../client/aws/aws.js";
import { runJob } from "../../client/jobs/run.js";
import { inverter } from "../device/control/dispatch/desk.js";
import { runCli, start, startCli } from "../support/processes.js";
import { rig, sharedStandIn } from "../support/rig.js";
import { sharedOperator } from "./update-rig.js";

const aws = sharedStandIn();
const operator = sharedOperator();

/** A thing whose agent runs from the unpacked archive, with nothing to restart it. */
async function controller(options = {}) {
  const it = await rig(aws, {
    ...options,
    device: { pollSeconds: 0.25, heartbeatSeconds: 0.5, ...options.device },
    config: { updateKey: operator.at("fleet.pub"), ...options.config },
  });
  const releases = join(it.folder, "state/.releases");
  it.writeConfig();
  const site = {
    ...it,
    releases,
    boot(env = {}, program = operator.at("installed/sunbridge")) {
      const args = [program, "agent", "--config", it.file, "--log-level", "debug"];
      return (site.process = start(process.execPath, args, { env }));
    },
    async halt() {
      site.process.child.kill("SIGTERM");
      return site.process.exited;
    },
    kept: () =>
      readdirSync(releases)
        .map((name) => name.replace(/^[\da-f]{64}/, "*"))
        .sort(),
    async reports() {
      const before = Date.now();
      await expect.poll(() => it.head()?.ts).toBeGreaterThan(before);
    },
  };
  site.boot(options.env);
  await expect.poll(() => it.state("sunbridge_agent")?.reported.online && it.head()?.ts).toBeTruthy();
  return site;
}

const outcomeOf = ({ status, details }) => `${status} ${details.code ?? ""} ${details.reason}`;

function startCommand(sites, archive, ...flags) {
  const args = [...sites.map(({ thing }) => thing), "--archive", archive, "--settle", "0", "--json"];
  return startCli(["update", ...args, ...flags], { env: aws.env });
}

async function resultsOf(command) {
  const { code, stdout, stderr } = await command.exited;
  expect(stdout, stderr).not.toBe("");
  const results = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(code).toBe(results.every(({ status }) => status === "SUCCEEDED") ? 0 : 1);
  return results.map(outcomeOf);
}

/** What the command does, in this process, which has the SDK loaded already. */
async function update({ thing }, archive, options) {
  const client = new Aws(aws.config);
  const usual = { archive: [archive], key: operator.at("fleet.key"), trial: 300, settle: 0, timeout: 170 };
  const request = await updateRequest(client, { ...usual, ...options }, () => undefined);
  const clock = { now: Date.now, sleep: (ms) => sleep(Math.min(ms, 150)) };
  return outcomeOf((await runJob(client, [thing], { ...request, timeoutSeconds: usual.timeout, clock }))[0]);
}

const MARK = (name) => `console.error("release ${name} in", process.pid);`;
const pidOf = (site, name) =>
  Number([...site.process.stderr.matchAll(RegExp(`release ${name} in (\\d+)`, "g"))].at(-1)?.[1]);

describe.runIf(process.platform === "linux")("update", () => {
  const made = {};
  const good = (version) => (made[version] ??= operator.release(version, MARK(version)));

  test("a release is resumed, signed anew, kept across a restart in one process, replaced, and checked at each start", async () => {
    const updateKey = operator.at("replaced.pub");
    const trust = (...names) =>
      writeFileSync(updateKey, names.map((name) => readFileSync(operator.at(`${name}.pub`))).join(""));
    trust("fleet", "other");
    const site = await controller({ config: { updateKey } });
    const ranges = [];
    const faults = [{ cutAfter: 500_000 }, { expired: true }];
    aws.faults.download = ({ range }) => (ranges.push(range), faults.shift());
    onTestFinished(() => void (aws.faults.download = undefined));
    expect(await update(site, good("9.1.0"))).toBe("SUCCEEDED  now runs 9.1.0");
    expect(ranges).toEqual(["bytes=0-", ...Array(2).fill(expect.stringMatching(/^bytes=[1-9]/))]);
    const key = operator.at("other.key");
    expect(await update(site, good("9.1.0"), { key })).toBe("SUCCEEDED  already runs 9.1.0");
    trust("other");
    expect((await site.halt()).code).toBe(0);

    site.boot();
    await site.reports();
    expect(pidOf(site, "9.1.0")).toBe(site.process.child.pid);
    await runCli(["sign", good("9.2.0"), "--key", key]);
    expect(await update(site, good("9.2.0"), { key: undefined })).toBe("SUCCEEDED  now runs 9.2.0");
    expect(await update(site, good("9.1.0"), { key })).toMatch(/^REJECTED DOWNGRADE_REFUSED/);
    const back = await update(site, good("9.1.0"), { key, downgradeFrom: "9.2.0" });
    expect(back).toBe("SUCCEEDED  now runs 9.1.0");
    expect(site.kept()).toEqual(["*", "releases.json"]);
    await site.halt();

    appendFileSync(
      join(
        site.releases,
        readdirSync(site.releases).find((name) => !name.includes(".")),
        "NOTICE",
      ),
      "x",
    );
    site.boot();
    await site.reports();
    expect(site.process.stderr).toContain("RELEASE_DAMAGED");
    expect(pidOf(site, "9.1.0")).toBeNaN();
  });

  test("a bad signature, a truncated download or a config that would not start changes nothing", async () => {
    const site = await controller();
    const archive = operator.script("9.1.0", "");
    expect(await update(site, archive, { key: operator.at("other.key") })).toMatch(
      /^REJECTED SIGNATURE_INVALID/,
    );
    expect(existsSync(site.releases)).toBe(false);
    aws.faults.download = () => ({ truncateTo: 100 });
    onTestFinished(() => void (aws.faults.download = undefined));
    expect(await update(site, archive)).toMatch(/^FAILED DOWNLOAD_FAILED .* at 100 of/);
    aws.faults.download = undefined;
    site.writeConfig({ pollSeconds: "soon" });
    expect(await update(site, archive)).toMatch(/^REJECTED CONFIG_INVALID [^]*pollSeconds/);
    expect(site.process.stderr).not.toContain("starting release");
  });

  test("a build that crashes at start is gone back from, and stops the rollout at the first thing", async () => {
    const [site, second] = await Promise.all([controller(), controller()]);
    const command = startCommand(
      [site, second],
      operator.script("9.1.0", 'throw new Error("broken");'),
      "--key",
      operator.at("fleet.key"),
    );
    expect(await resultsOf(command)).toEqual([
      expect.stringMatching(/^FAILED UPDATE_FAILED went back to 0\.\d+\.\d+ .*exited with code 1/),
      expect.stringMatching(/^LEFT_OUT NOT_SENT/),
    ]);
    await site.reports();
    expect([site.kept(), existsSync(second.releases)]).toEqual([["releases.json"], false]);
    expect(second.process.stderr).not.toContain("job ");
    await second.halt();

    const hangs = operator.script(
      "9.1.1",
      "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);",
    );
    expect(await update(site, hangs, { trial: 0.5 })).toMatch(/^FAILED UPDATE_FAILED .*it hung/);
  });

  test("what a release read while it could not reach AWS is sent by the one before", async () => {
    const site = await controller();
    const cutOff = operator.release(
      "9.3.0",
      `import { readFileSync, writeFileSync } from "node:fs";
       ${MARK("9.3.0")}
       const at = process.argv.indexOf("--config") + 1, config = JSON.parse(readFileSync(process.argv[at]));
       writeFileSync((process.argv[at] += ".trial"), JSON.stringify({ ...config, endpoint: "127.0.0.1:1" }));`,
    );
    const outcome = update(site, cutOff);
    const dueIn = (log = "") => [...log.matchAll(/"ts":(\d+)/g)].map(([, ts]) => Number(ts));
    await expect
      .poll(() => dueIn(site.process.stderr.split("release 9.3.0 in")[1]).length)
      .toBeGreaterThan(2);
    const due = dueIn(site.process.stderr);
    process.kill(pidOf(site, "9.3.0"), "SIGKILL");
    expect(await outcome).toMatch(/^FAILED UPDATE_FAILED .*was ended by SIGKILL/);
    const missing = async () => {
      const stored = new Set((await site.history()).map(({ battery }) => battery.timestamp));
      return due.filter((ts) => !stored.has(ts));
    };
    await expect.poll(missing, { interval: 250 }).toEqual([]);
  });

  test("it waits for a dispatch to end, and the release on trial feeds systemd's watchdog", async () => {
    const told = operator.at("told");
    writeFileSync(operator.at("systemd-notify"), `#!/bin/sh\necho "$PPID $1" >> ${told}\n`, { mode: 0o755 });
    const site = await controller({
      source: inverter(),
      simulated: { commandSeconds: 0 },
      device: {
        dispatch: { maxChargeW: 4000, maxDischargeW: 4000 },
        batteryPositive: "charge",
        reportSeconds: 3600,
        heartbeatSeconds: 3600,
      },
      env: {
        PATH: `${operator.folder}:${process.env.PATH}`,
        NOTIFY_SOCKET: operator.at("notify"),
        WATCHDOG_USEC: "2000000",
        NODE_OPTIONS: "--import=data:text/javascript,process.send||(process.env.WATCHDOG_PID=process.pid)",
      },
    });
    await site.client.dispatch(site.address, { watts: 0, seconds: 600 });
    const command = startCommand([site], good("9.1.0"), "--key", operator.at("fleet.key"));
    await expect.poll(() => command.stderr).toContain("waiting for the dispatch of battery to end");
    expect([site.head().dispatch.state, pidOf(site, "9.1.0")]).toEqual(["running", NaN]);
    await site.client.release(site.address);
    expect(await resultsOf(command)).toEqual(["SUCCEEDED  now runs 9.1.0"]);
    await expect.poll(() => readFileSync(told, "utf8")).toContain(`${pidOf(site, "9.1.0")} WATCHDOG=1`);
  });

  test("a kill at each step leaves an agent that starts, and the job succeeds", async () => {
    const killer = operator.at("killer.mjs");
    // Kills the agent and its launcher just after the file operation that KILL_AT matches.
    writeFileSync(
      killer,
      `import fs from "node:fs";
       import { syncBuiltinESMExports } from "node:module";
       for (const name of ["createWriteStream", "writeFileSync", "renameSync"]) {
         const real = fs[name];
         fs[name] = (...args) => {
           const result = real(...args);
           const said = [name, args[0], name === "renameSync" ? fs.readFileSync(args[1]) : typeof args[1] === "string" && args[1]].join(" ");
           if (!said.includes("/.releases/") || !RegExp(process.env.KILL_AT).test(said)) return result;
           const die = () => [process.send ? process.ppid : process.pid, process.pid].map((pid) => process.kill(pid, "SIGKILL"));
           return name === "createWriteStream" ? result.once("drain", die) : die();
         };
       }
       syncBuiltinESMExports();`,
    );
    const steps = [
      "^createWriteStream",
      "^writeFileSync .*/lib/js/",
      '^writeFileSync .*"starts":0',
      '^renameSync .*"starts":0',
      '^renameSync .*"starts":1',
      '^writeFileSync .*"ended"',
      '^renameSync .*"ended"',
    ].map((KILL_AT) => ({ KILL_AT, NODE_OPTIONS: `--import ${killer}` }));
    const site = await controller({ env: steps[0] });
    const outcome = update(site, good("9.1.0"));
    for (const env of [...steps.slice(1), {}]) {
      await site.process.exited;
      expect(site.process.child.signalCode, site.process.stderr).toBe("SIGKILL");
      site.boot(env);
    }
    expect(await outcome).toBe("SUCCEEDED  now runs 9.1.0");
    await site.reports();
    expect(site.kept()).toEqual(["*", "releases.json"]);
    expect(JSON.parse(readFileSync(join(site.releases, "releases.json"), "utf8")).format).toBe(1);
  });
});
