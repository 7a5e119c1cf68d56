import { gzipSync } from "node:zlib";
import { codeOf, messageOf, UsageError } from "../../../common/error.js";
import { member } from "../../../common/json.js";
import {
  type Check,
  CHECK_DETAILS,
  type Examination,
  EXAMINATION_FORMAT,
  verdictOn,
} from "../../../protocol/fleet/examination.js";
import { MAX_DETAIL_LENGTH } from "../../../protocol/fleet/jobs.js";
import { checksOf } from "../../doctor/checks.js";
import { warn } from "../../doctor/finding.js";
import { askAgent, checkThroughAgent } from "../../doctor/from-agent.js";
import { type AgentReport, fingerprint } from "../../service/status-socket.js";
import type { Controller, Operation } from "../operation.js";
import { secretHider } from "../secrets.js";
import { addDumps } from "./dumps.js";
import { upload } from "./upload.js";

const WORST_FIRST = ["FAIL", "warn", "skip", "ok"];

function uploadUrlIn(args: unknown): string {
  const url = member(args, "upload");
  if (typeof url === "string" && url.startsWith("https://") && URL.canParse(url)) return url;
  throw new UsageError(
    "JOB_INVALID",
    "the job has no https URL for the report",
    "Use `sunbridge doctor --thing`",
  );
}

/** The service knows more than the agent does, such as a stuck poll, where it has a status socket. */
async function ownReport({ agent, config }: Controller): Promise<AgentReport> {
  const found = await askAgent(config);
  if (typeof found === "object" && found.pid === process.pid) return found;
  return { ...agent.status(), pid: process.pid, config: fingerprint(config), stuck: [] };
}

async function examine(controller: Controller): Promise<Examination> {
  const { config, log } = controller;
  const report = await ownReport(controller);
  const checks: Check[] = [];
  for await (const check of checksOf(config, report, (running) => checkThroughAgent(running, report)))
    checks.push(check);
  const hide = secretHider(config);
  const hidden = <Item extends { message: string }>(item: Item): Item => ({
    ...item,
    message: hide(item.message),
  });
  return { checks, faults: report.faults.map(hidden), log: (log.recent?.() ?? []).map(hidden), dumps: [] };
}

function asDetail(check: Check): string {
  const text = JSON.stringify(check);
  return text.length <= MAX_DETAIL_LENGTH
    ? text
    : asDetail({ ...check, text: `${check.text.slice(0, -20)}…` });
}

/** SUCCEEDED means that the controller was examined, whatever was found. */
export const doctor: Operation = async (job, controller) => {
  const { config } = controller;
  const url = uploadUrlIn(job.args);
  const wantsDumps = member(job.args, "dump") === true;
  const found = await examine(controller);
  if (wantsDumps) await addDumps(found, job, controller);
  const hide = secretHider(config);
  const checks = found.checks.map((check) => ({ ...check, text: hide(check.text) }));
  const reason = verdictOn(checks);
  try {
    const body = gzipSync(JSON.stringify({ format: EXAMINATION_FORMAT, ...found, checks }));
    // Dumps over a slow line may have outlasted the URL.
    await upload(wantsDumps ? uploadUrlIn(await job.freshArgs()) : url, body, config, job.signal);
    return { status: "SUCCEEDED", details: { reason } };
  } catch (error) {
    const problem = `it could not be uploaded (${codeOf(error) ?? messageOf(error)}), so only the worst checks are shown`;
    const notice = { check: "report", ...warn(`${problem}. Let the controller reach S3 on port 443.`) };
    checks.sort((a, b) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict));
    const worst = [notice, ...checks].map(asDetail);
    const details = Object.fromEntries(CHECK_DETAILS.map((key, at) => [key, worst[at] ?? ""]));
    return {
      status: wantsDumps ? "FAILED" : "SUCCEEDED",
      details: { reason, code: "UPLOAD_FAILED", ...details },
    };
  }
};
