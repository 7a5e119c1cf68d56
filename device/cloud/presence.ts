import { type AgentState, NEW_POLICY } from "../../protocol/agent-state.js";
import { type DeviceKind, WIRE_FORMAT } from "../../protocol/head.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { VERSION } from "../../protocol/version.js";
import { platformName } from "../host/platform.js";
import type { Cloud } from "./cloud.js";
import { ShadowSync } from "./shadow/sync.js";
import { Twin } from "./twin.js";

type Listed = { name: string; kind: DeviceKind }[];

const kindsOf = (devices: Listed): AgentState["devices"] =>
  Object.fromEntries(devices.map(({ name, kind }) => [name, kind]));

/** Keeps the agent's own shadow. */
export class Presence {
  readonly sync: ShadowSync;
  private readonly state: AgentState;
  /** What an operator has put in `desired.jobs`, until it is acted on. */
  private asked?: unknown;
  private declined = false;

  constructor(cloud: Cloud, devices: Listed) {
    const platform = platformName();
    this.state = { format: WIRE_FORMAT, online: true, version: VERSION, platform, devices: kindsOf(devices) };
    const twin = new Twin(cloud, () => cloud.link.emit("alone"));
    // A last will from an earlier connection can arrive late. It is put right like any other outside edit.
    this.sync = new ShadowSync(cloud, AGENT_SHADOW, "head", {
      wanted: () => ({ reported: { ...this.state, ...twin.state } }),
      fetched: (shadow) => {
        twin.fetched(shadow);
        cloud.link.markVetted();
        this.asked = shadow.desired.jobs ?? this.asked;
        if (this.asked || (shadow.reported.jobs === true && !this.declined)) this.state.jobs = true;
      },
      held: (known) => {
        twin.held(known);
        // Not before the request is cleared: each cut would otherwise find it again, and bring on the next.
        if (!this.state.jobs || known.desired.jobs !== undefined) return;
        const { asked } = this;
        this.asked = asked === NEW_POLICY ? true : undefined;
        if (asked === NEW_POLICY) cloud.link.renew();
        else cloud.link.emit("invited", asked !== undefined);
      },
    });
  }

  list(devices: Listed): void {
    this.state.devices = kindsOf(devices);
    this.sync.update();
  }

  /** Until an operator asks again, neither this run nor a later one tries the topics of jobs. */
  declineJobs(): void {
    this.declined = true;
    delete this.state.jobs;
    this.sync.update();
  }

  sayGoodbye(): void {
    this.state.online = false;
    this.sync.update();
  }
}
