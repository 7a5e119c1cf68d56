import { readFileSync } from "node:fs";
import { member, parseObject } from "../../common/json.js";
import type { AgentConfig, DeviceConfig } from "../config/schema.js";
import { type Survey, survey } from "../control/dispatch/ability.js";
import { MAY_BE_HELD } from "../control/dispatch/events.js";
import { dispatchFile } from "../control/dispatch/file.js";
import { foldersIn } from "../host/disk.js";
import type { Found } from "../service/status-socket.js";
import type { DocumentSource } from "../sources/source.js";
import type { DispatchStatus } from "../../protocol/dispatch/status.js";
import { fail, type Finding, ok, skip, warn } from "./finding.js";

function abilityFinding(
  { unable, model, maxChargeW, maxDischargeW, timer }: Survey["shown"],
  state = "",
): Finding {
  if (unable) return fail(`it can take no dispatch: ${unable}.`);
  if (!model) return skip("the device has not been read");
  const uses = `${state}by model ${model}, up to ${maxChargeW} W of charge and ${maxDischargeW} W of discharge`;
  return timer
    ? ok(`${uses}, with the device's timer`)
    : warn(
        `${uses}. The device has no timer to trust, so if this controller dies, a setpoint stays in force.`,
      );
}

export const dispatchFinding = (status: DispatchStatus): Finding =>
  status.state === "releasing"
    ? fail("a release is owed, so the battery may still be held. The agent keeps trying.")
    : abilityFinding(status, `${status.state}; `);

/** It only reads. */
export async function checkDispatch(source: DocumentSource, config: DeviceConfig): Promise<Finding> {
  const { reading, drive, shown } = await survey(source, (await source.readRoutine()).map, config);
  const objection = typeof drive === "string" ? undefined : drive.objection(reading.document, 0);
  return objection ? warn(`a dispatch would be refused now: ${objection.reason}.`) : abilityFinding(shown);
}

function savedFor(stateDir: string, device: string): unknown {
  try {
    return member(parseObject(readFileSync(dispatchFile(stateDir, device), "utf8")), "dispatch");
  } catch {
    // Most devices have no such file, and the state check reports a folder that cannot be read.
    return undefined;
  }
}

/** What the state folder shows, where no agent is running that would tell of it. */
export function owedReleases({ stateDir, devices }: AgentConfig, agent: Found): Finding[] {
  if (agent === "silent" || (agent && !/^0\.[123]\./.test(agent.version))) return [];
  const fix = agent ? "Upgrade the agent: this one cannot release it" : "Start the agent";
  return foldersIn(stateDir).flatMap((device) => {
    const saved = savedFor(stateDir, device);
    if (member(saved, "hold"))
      return [fail(`${device}: a release is owed, so the battery may still be held. ${fix}.`)];
    const isListed = devices.some(({ name }) => name === device);
    return isListed && member(saved, "notReleased") ? [fail(`${device}: ${MAY_BE_HELD}.`)] : [];
  });
}
