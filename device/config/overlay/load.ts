/** All of the overlay that an agent without one loads. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../common/error.js";
import type { AgentConfig, DeviceConfig } from "../schema.js";

/** No device can have a dot in its name. */
export const overlayPath = ({ stateDir }: AgentConfig): string => join(stateDir, "configured.json");

/** The local config's devices, with what was set from afar. */
export interface Overlaid {
  devices: DeviceConfig[];
  /** Each as `configure` names it. */
  inForce: string[];
  /** Each with the reason. */
  setAside: string[];
}

/** Never throws: whatever is wrong with an overlay, the local config runs. */
export async function loadOverlay(local: AgentConfig): Promise<Overlaid> {
  const plain = { devices: local.devices, inForce: [], setAside: [] };
  if (!existsSync(overlayPath(local))) return plain;
  const [{ readOverlay }, { applyOverlay }] = await Promise.all([import("./file.js"), import("./apply.js")]);
  try {
    const { devices, inForce, setAside } = applyOverlay(local, readOverlay(local).devices);
    return { devices, inForce, setAside };
  } catch (error) {
    return { ...plain, setAside: [`all of it: ${messageOf(error).replace(/\.$/, "")}`] };
  }
}
