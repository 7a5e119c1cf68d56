import { mkdirSync, writeFileSync } from "node:fs";
import { PURE, type Step } from "./step.js";

export const SCHEMA_FILES = { config: "dist/agent-config.schema.json", profile: "dist/profile.schema.json" };

/** The JSON Schemas of the files that people write, for editors. */
export const step: Step = {
  inputs: [...PURE, "device"],
  output: SCHEMA_FILES.profile,
  async run() {
    const { configJsonSchema } = await import("../../device/config/schema.js");
    const { profileJsonSchema } = await import("../../device/sources/profile/schema.js");
    mkdirSync("dist", { recursive: true });
    const write = (file: string, schema: object): void =>
      writeFileSync(file, `${JSON.stringify(schema, null, 2)}\n`);
    write(SCHEMA_FILES.config, configJsonSchema());
    write(SCHEMA_FILES.profile, profileJsonSchema());
  },
};
