import type { AgentConfig } from "./schema.js";
import { loadCatalogue } from "./vendor-models.js";
import { profileFileOf } from "../sources/modbus/source.js";
import { loadProfile } from "../sources/profile/load.js";
import type { Profile } from "../sources/profile/schema.js";

/** Each profile's file that a config names, with what loads it as the agent would. */
export const profileFiles = ({ devices, models }: AgentConfig): [file: string, load: () => Profile][] =>
  [...new Set(devices.flatMap(({ source }) => profileFileOf(source) ?? []))].map((file) => [
    file,
    () => loadProfile(file, loadCatalogue(models)),
  ]);
