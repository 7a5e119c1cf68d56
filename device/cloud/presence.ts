import type { AgentState } from "../../protocol/agent-state.js";
import { type DeviceKind, WIRE_FORMAT } from "../../protocol/head.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { VERSION } from "../../protocol/version.js";
import type { Cloud } from "./cloud.js";
import { ShadowSync } from "./shadow/sync.js";
import { Twin } from "./twin.js";

/** Keeps the agent's own shadow. */
export class Presence {
  readonly sync: ShadowSync;
  private readonly state: AgentState;

  constructor(cloud: Cloud, devices: { name: string; kind: DeviceKind }[]) {
    const kinds = Object.fromEntries(devices.map(({ name, kind }) => [name, kind]));
    this.state = { format: WIRE_FORMAT, online: true, version: VERSION, devices: kinds };
    const twin = new Twin(cloud, () => cloud.link.emit("alone"));
    // A last will from an earlier connection can arrive late. It is put right like any other outside edit.
    this.sync = new ShadowSync(cloud, AGENT_SHADOW, "head", {
      wanted: () => ({ reported: { ...this.state, ...twin.state } }),
      fetched(shadow) {
        twin.fetched(shadow);
        cloud.link.markVetted();
      },
      held: (known) => twin.held(known),
    });
  }

  sayGoodbye(): void {
    this.state.online = false;
    this.sync.update();
  }
}
