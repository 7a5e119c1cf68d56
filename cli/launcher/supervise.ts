/** Runs releases as child processes, so that one on trial can be replaced however it fails. */
import { spawn } from "node:child_process";
import { messageOf } from "../../common/error.js";
import { systemClock as clock, pause, within } from "../../device/host/clock.js";
import { HAND_OVER, type Launch, LAUNCH_VARIABLE } from "../../device/jobs/update/launch.js";
import { shortcomings } from "../../device/jobs/update/readiness.js";
import { Releases, type Trial } from "../../device/jobs/update/releases.js";
import { agentIn } from "../../device/service/status-socket.js";
import { type Choice, chooseProven, chooseTrial, failTrial, type Site } from "./choose.js";

const CHECK_MS = 1000;
/** Both together are well within the service's watchdog. */
const HUNG_MS = 45_000;
const STOP_MS = 12_000;

interface Child {
  exited: Promise<{ code: number; how: string }>;
  stop: (graceMs?: number) => Promise<void>;
}

function start(launch: Launch): Child {
  // systemd meant its watchdog for this process, which leaves the feeding to the child.
  const env = { ...process.env, WATCHDOG_PID: undefined, [LAUNCH_VARIABLE]: JSON.stringify(launch) };
  const args = [...process.execArgv, launch.running.script, ...process.argv.slice(2)];
  // When the channel closes, the child knows that its launcher is gone.
  const child = spawn(process.execPath, args, { env, stdio: ["ignore", "inherit", "inherit", "ipc"] });
  const exited: Child["exited"] = new Promise((resolve) => {
    child.on("error", (error) => resolve({ code: 1, how: `could not be started (${messageOf(error)})` }));
    child.on("exit", (code, signal) =>
      resolve({ code: code ?? 1, how: signal ? `was ended by ${signal}` : `exited with code ${code}` }),
    );
  });
  async function stop(graceMs = STOP_MS): Promise<void> {
    child.kill("SIGTERM");
    if (!(await within(clock, graceMs, exited))) child.kill("SIGKILL");
    await exited;
  }
  return { exited, stop };
}

function isOnTrial({ stateDir }: Site, { job }: Trial): boolean {
  try {
    return new Releases(stateDir).read().trial?.job === job;
  } catch {
    return true;
  }
}

/** Stops a release that hangs or runs out of time, and says why. The release itself ends a trial that it passes. */
async function watch(site: Site, trial: Trial, child: Child): Promise<string | undefined> {
  const started = clock.monotonic();
  let answered = started;
  while (isOnTrial(site, trial)) {
    if (await Promise.race([child.exited, pause(clock, CHECK_MS)])) break;
    const found = await agentIn(site.stateDir);
    const report = typeof found === "object" ? found : undefined;
    const now = clock.monotonic();
    if (report) answered = now;
    if (now - answered < HUNG_MS && now - started < trial.seconds * 1000) continue;
    if (!isOnTrial(site, trial)) break;
    await child.stop(report ? STOP_MS : CHECK_MS);
    if (!report) return "it hung";
    const lacking = shortcomings(report, trial.devices).join(" or ") || "confirm the update";
    return `it did not ${lacking} within ${trial.seconds} s`;
  }
  return undefined;
}

/** Resolves to the exit code, once stopped or once a release that is not on trial has ended. */
export async function supervise(site: Site, stopped: Promise<void>, first?: Choice): Promise<number> {
  let next = first;
  const now: { child?: Child; isStopping?: boolean } = {};
  void stopped.then(() => {
    now.isStopping = true;
    return now.child?.stop();
  });
  for (;;) {
    const { program, trial } = next ?? chooseTrial(site) ?? chooseProven(site);
    site.log.info({}, `starting release ${program.version}${trial ? ", on trial" : ""}`);
    const child = (now.child = start({
      installed: site.installed,
      running: program,
      supervised: true,
      onTrial: trial !== undefined,
    }));
    const failure = trial && (await watch(site, trial, child));
    const { code, how } = await child.exited;
    if (now.isStopping) return 0;
    next = undefined;
    if (trial && isOnTrial(site, trial)) {
      failTrial(site, failure ?? `it ${how}`);
      next = chooseProven(site);
    } else if (code !== HAND_OVER && !failure) return code;
  }
}
