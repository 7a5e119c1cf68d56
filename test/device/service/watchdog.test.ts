import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Progress, STUCK_AFTER_MS } from "../../../device/service/progress.js";
import { startWatchdog } from "../../../device/service/watchdog.js";
import { installed, scratchFolder, start } from "../../support/processes.js";
import { rig, sharedStandIn } from "../../support/rig.js";

const aws = sharedStandIn();

test("a poll is stuck when it is long overdue and makes no requests", () => {
  const progress = new Progress();
  const stuck = (periods, modbusRequests, polls = 0) =>
    progress.stuck([{ name: "battery", overdueMs: periods * STUCK_AFTER_MS, modbusRequests, polls }]).length;
  const slowScan = [stuck(0, 1), stuck(2, 50), stuck(4, 99)];
  const hang = [stuck(4.5, 99), stuck(5.5, 99)];
  expect([slowScan, hang, stuck(0, 99, 1)]).toEqual([[0, 0, 0], [0, 1], 0]);
});

/** Listens as systemd does. `stdout` grows with the messages. */
async function notifySocket() {
  const path = join(scratchFolder(), "notify");
  const listener = start("socat", ["-u", `UNIX-RECV:${path}`, "-"]);
  await expect.poll(() => existsSync(path)).toBe(true);
  return Object.assign(listener, { env: { NOTIFY_SOCKET: path, WATCHDOG_USEC: "2000000" } });
}

describe.skipIf(!installed("systemd-notify") || !installed("socat"))("under systemd", () => {
  test("the agent is ready, and feeds the watchdog, though its device is away", async () => {
    const systemd = await notifySocket();
    const it = await rig(aws, { device: { modbus: "tcp://127.0.0.1:1" } });
    it.spawn({ env: systemd.env });
    await expect.poll(() => systemd.stdout).toContain("READY=1");
    await expect.poll(() => systemd.stdout).toMatch(/WATCHDOG=1\nSTATUS=.*battery is unreachable/);
  });

  test("the watchdog goes unfed while a poll is stuck", async () => {
    const systemd = await notifySocket();
    const [logged, stuck] = [[], ["battery"]];
    const note = ({ code, ended }) => logged.push(code ?? `end of ${ended}`);
    const devices = [{ name: "battery", link: { reachable: true } }];
    let tick;
    const stop = startWatchdog({
      env: { ...process.env, ...systemd.env },
      report: () => ({
        thing: "garage",
        cloud: { connected: true, answering: true },
        devices,
        faults: [],
        stuck,
      }),
      clock: { after: (_, callback) => void (tick = callback) },
      log: { info: note, warn: note },
    });
    onTestFinished(stop);
    tick();
    await expect.poll(() => systemd.stdout).toContain("STATUS=battery is stuck");
    expect(systemd.stdout).not.toContain("WATCHDOG");
    stuck.pop();
    tick();
    await expect.poll(() => systemd.stdout).toContain("WATCHDOG=1\nSTATUS=reporting as garage");
    expect(logged).toEqual(["AGENT_STUCK", "end of AGENT_STUCK"]);
  });
});
