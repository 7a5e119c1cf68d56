import { join } from "node:path";

export const dispatchFile = (stateDir: string, device: string): string =>
  join(stateDir, device, "dispatch.json");
