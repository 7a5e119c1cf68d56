import type { Log } from "../account.js";
import type { Background } from "../background.js";
import type { Folder } from "../folder/folder.js";
import type { Routes } from "../http/protocols.js";
import type { Identities } from "../iam/identities.js";
import type { Broker } from "../iot/broker.js";
import type { Registry } from "../iot/registry.js";
import { JOB_REQUEST } from "../iot/topics.js";
import { jobRoutes } from "./control-api.js";
import { DeviceApi } from "./device-api.js";
import { Documents } from "./document.js";
import type { Jobs } from "./jobs.js";

export interface JobsOptions {
  jobs: Jobs;
  folder: Folder;
  identities: Identities;
  broker: Broker;
  background: Background;
  log: Log;
}

/** Serves the jobs to devices, and gives the control plane's routes. */
export function serveJobs(
  { jobs, folder, identities, broker, background, log }: JobsOptions,
  registry: Registry,
): Routes {
  const documents = new Documents(identities, folder.ports.mqtt.address, jobs.now);
  const devices = new DeviceApi(jobs, documents, broker, log);
  jobs.onChange = (thing, before) => devices.notify(thing, before);
  broker.messages.listen(({ topic, payload, direction, clientId = "" }) => {
    if (direction === "in" && JOB_REQUEST.test(topic))
      background.add(Promise.resolve().then(() => devices.answer(topic, payload, clientId)));
  });
  jobs.settle();
  return jobRoutes(jobs, documents, registry);
}
