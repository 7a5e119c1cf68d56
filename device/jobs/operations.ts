import type { OperationName } from "../../protocol/fleet/jobs.js";
import type { Operation } from "./operation.js";

/** Each is loaded when a job first asks for it. */
export const operations: Partial<Record<OperationName, () => Promise<Operation>>> = {
  doctor: async () => (await import("./doctor/doctor.js")).doctor,
  update: async () => (await import("./update/update.js")).update,
  configure: async () => (await import("./configure/configure.js")).configure,
};
