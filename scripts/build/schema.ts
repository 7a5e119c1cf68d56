import { mkdirSync, writeFileSync } from "node:fs";
import { PURE, type Step } from "./step.js";

export const SCHEMA_FILE = "dist/agent-config.schema.json";

/** The config's JSON Schema, for editors. */
export const step: Step = {
  inputs: [...PURE, "device"],
  output: SCHEMA_FILE,
  async run() {
    const { configJsonSchema } = await import("../../device/config/schema.js");
    mkdirSync("dist", { recursive: true });
    writeFileSync(SCHEMA_FILE, `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
  },
};
