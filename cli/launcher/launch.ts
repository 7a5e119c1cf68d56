/**
 * The installed program starts whichever release is due. A proven one runs in this process. Only a trial needs a
 * second, which then lasts until the next restart.
 */
import { pathToFileURL } from "node:url";
import { messageOf } from "../../common/error.js";
import type { Log } from "../../device/host/log.js";
import { HAND_OVER, type Launch, LAUNCH_VARIABLE, thisProcess } from "../../device/jobs/update/launch.js";
import { agentIn, inUse } from "../../device/service/status-socket.js";
import { VERSION } from "../../protocol/version.js";
import { chooseProven, chooseTrial, type Site, updateSettings } from "./choose.js";

export interface Launching {
  config: string;
  log: Log;
  stopped: Promise<void>;
  /** Runs this release's own agent. */
  runAgent: (until: Promise<unknown>) => Promise<void>;
}

/** The release takes this process over, and ends it. It returns only if the release cannot be loaded. */
async function become(launch: Launch, { log, stopped }: Launching): Promise<void> {
  process.env[LAUNCH_VARIABLE] = JSON.stringify(launch);
  // A signal may come before the release listens for it.
  void stopped.then(() => setInterval(() => process.emit("SIGTERM"), 100));
  try {
    await import(pathToFileURL(launch.running.script).href);
    await new Promise(() => undefined);
  } catch (error) {
    log.warn(
      { code: "RELEASE_UNUSABLE" },
      `cannot load release ${launch.running.version}: ${messageOf(error)}`,
    );
  }
}

/** Runs the agent until it is stopped. Whether it was to make way for another release. */
async function runOwn(launch: Launch, { config, stopped, runAgent }: Launching): Promise<boolean> {
  const ended = new Promise<boolean>((resolve) => {
    thisProcess.launch = { ...launch, configFile: config, handOver: () => resolve(true) };
    void stopped.then(() => resolve(false));
    if (launch.supervised) process.on("disconnect", () => resolve(false));
    if (launch.supervised && !process.connected) resolve(false);
  });
  await runAgent(ended);
  return ended;
}

/** Resolves to the exit code. */
export async function launch(launching: Launching): Promise<number> {
  const { config, log, stopped } = launching;
  const given = process.env[LAUNCH_VARIABLE];
  const own = { script: process.argv[1] ?? "", version: VERSION };
  const launched = given
    ? (JSON.parse(given) as Launch)
    : { installed: own, running: own, supervised: false };
  const settings = updateSettings(config);
  const site: Site | undefined = settings && { ...settings, installed: launched.installed, log };

  if (site && !given) {
    // A second agent must not be counted as a start of the first one's trial.
    const holder = await agentIn(site.stateDir);
    if (holder) throw inUse(site.stateDir, holder);
    const trial = chooseTrial(site);
    if (trial) return (await import("./supervise.js")).supervise(site, stopped, trial);
    const { program } = chooseProven(site);
    if (program !== own) await become({ ...launched, running: program }, launching);
  }
  // Loaded now, since by then this release's files may have been replaced.
  const supervisor = site && (await import("./supervise.js"));
  if (!(await runOwn(launched, launching))) return 0;
  return supervisor && !launched.supervised ? supervisor.supervise(site, stopped) : HAND_OVER;
}
