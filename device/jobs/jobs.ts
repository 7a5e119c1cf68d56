import type { Cloud } from "../cloud/cloud.js";
import type { Presence } from "../cloud/presence.js";
import type { Cancel } from "../host/clock.js";
import type { Controller } from "./operation.js";
import type { JobRunner } from "./runner.js";

/**
 * Takes jobs once the agent's shadow invites it to. AWS cuts a connection that touches their topics without the
 * policy, so an agent that was never sent a job neither subscribes nor loads the runner.
 */
export function takeJobs(cloud: Cloud, presence: Presence, controller: () => Controller): Cancel {
  let runner: JobRunner | undefined;
  let stopped = false;
  cloud.link.on("invited", (anew) => {
    import("./runner.js")
      .then(({ JobRunner }) => {
        if (stopped) return;
        runner ??= new JobRunner(cloud, controller(), () => presence.declineJobs());
        runner.invite(anew);
      })
      .catch((error: unknown) => cloud.faults.raiseError("jobs", error));
  });
  return () => {
    stopped = true;
    runner?.stop();
  };
}
