import { isDeepStrictEqual } from "node:util";
import { codeOf, SunbridgeError } from "../../../common/error.js";
import type { JobOutcome } from "../../../protocol/fleet/jobs.js";
import { reasonOf, refuseSetting } from "../../config/overlay/allowed.js";
import { applyOverlay } from "../../config/overlay/apply.js";
import { emptyOverlay, type Overlay, readOverlay, textOf, writeOverlay } from "../../config/overlay/file.js";
import type { AgentConfig } from "../../config/schema.js";
import { fingerprint } from "../../service/status-socket.js";
import type { Controller, Job, Operation } from "../operation.js";
import { edit, parseArgs } from "./edit.js";
import { Trial } from "./trial.js";

const AS_BEFORE = "The settings are as they were";

/** A job's id may be used again once it is deleted. */
const markOf = ({ id, args }: Job): string => `${id} ${fingerprint([args])}`;

const outcome = (status: JobOutcome["status"], reason: string, code?: string): JobOutcome => ({
  status,
  details: { reason, ...(code && { code }) },
});

/** A damaged file is replaced, or only a visit could mend it. A newer release's, or another thing's, is not. */
function storedOverlay(local: AgentConfig): Overlay {
  try {
    return readOverlay(local);
  } catch (error) {
    if (["FORMAT_TOO_NEW", "OVERLAY_FOREIGN"].includes(codeOf(error) ?? "")) throw error;
    return emptyOverlay(local);
  }
}

/** Makes every check that needs no change. */
function prepare(
  job: Job,
  controller: Controller,
  stored: Overlay,
): { next: Overlay; trial: Trial; notes: string[] } {
  const { config } = controller;
  const args = parseArgs(job.args);
  const before = applyOverlay(config, stored.devices);
  const { kept, ...after } = applyOverlay(config, edit(config, before.kept, args));
  if (after.setAside.length > 0) refuseSetting(after.setAside.join("; "), "");
  const next = { ...emptyOverlay(config), devices: kept, job: markOf(job) };
  textOf({ ...next, trial: markOf(job) });
  const trial = new Trial(job, controller, after, args.trialSeconds);
  trial.checkDispatch();
  const notes = before.setAside.map((one) => `dropped ${one}`);
  // Or a misspelt --unset would pass for done.
  if (notes.length === 0 && isDeepStrictEqual(before.inForce.toSorted(), after.inForce.toSorted()))
    notes.push("nothing changed");
  return { next, trial, notes };
}

async function attempt(job: Job, controller: Controller): Promise<JobOutcome> {
  const { config, log } = controller;
  const stored = storedOverlay(config);
  if (stored.job === markOf(job)) return outcome("SUCCEEDED", "in force");
  if (stored.trial === markOf(job))
    return outcome("FAILED", `the agent stopped during the trial. ${AS_BEFORE}`, "TRIAL_INTERRUPTED");

  const { next, trial, notes } = prepare(job, controller, stored);
  try {
    writeOverlay(config, { ...stored, trial: markOf(job) });
    job.progress({ step: "on trial" });
    const doubts = await trial.run();
    writeOverlay(config, next);
    log.info(
      { job: job.id },
      `settings from afar: ${controller.agent.overlaid().inForce.join(", ") || "none"}`,
    );
    return outcome("SUCCEEDED", ["in force", ...doubts, ...notes].join("; "));
  } catch (error) {
    await trial.undo();
    return outcome("FAILED", `${reasonOf(error)}. ${AS_BEFORE}`, "TRIAL_FAILED");
  }
}

/** Changes the devices' settings, and keeps the change only if it works. */
export const configure: Operation = (job, controller) =>
  attempt(job, controller).catch((error: unknown) => {
    if (!(error instanceof SunbridgeError)) throw error;
    return outcome("REJECTED", reasonOf(error), error.code);
  });
