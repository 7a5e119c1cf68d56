import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { PURE, type Step } from "./step.js";

const exported = ["shadow-sunspec", "telemetry", "client", "lib"];

/** Declarations for the subpath exports. `npm run lint` does the checking. */
export const step: Step = {
  inputs: [...PURE, "client", "lib"],
  output: "dist/lib/index.d.ts",
  // That step empties the folders that this one writes to.
  after: ["modules"],
  async run() {
    const options = "--ignoreConfig --declaration --emitDeclarationOnly --noCheck --strict --types node";
    const layout = "--module nodenext --target es2023 --rootDir . --outDir dist";
    const entries = exported.map((folder) => `${folder}/index.ts`);
    const args = [...`${options} ${layout}`.split(" "), ...entries];
    await promisify(execFile)(process.execPath, ["node_modules/typescript/bin/tsc", ...args]);
  },
};
