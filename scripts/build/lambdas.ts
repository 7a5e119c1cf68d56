import { readFileSync, rmSync } from "node:fs";
import { basename, dirname } from "node:path";
import { build } from "esbuild";
import { filesIn, PURE, type Step } from "./step.js";

/** The API serves the dashboard from its own bundle. */
const dashboardFiles = (): Record<string, string> =>
  Object.fromEntries(filesIn(["dist/web"]).map((file) => [basename(file), readFileSync(file, "utf8")]));

/** Each `lambda/<name>/entry.ts` becomes `dist/bundles/<name>/index.mjs`, with the AWS SDK inside. */
export const step: Step = {
  inputs: [...PURE, "client", "lambda", "web"],
  output: "dist/bundles",
  after: ["web"],
  async run() {
    rmSync("dist/bundles", { recursive: true, force: true });
    await build({
      entryPoints: filesIn(["lambda"])
        .filter((file) => basename(file) === "entry.ts")
        .map((file) => ({ in: file, out: `${basename(dirname(file))}/index` })),
      outdir: "dist/bundles",
      outExtension: { ".js": ".mjs" },
      bundle: true,
      minify: true,
      platform: "node",
      format: "esm",
      target: "node20",
      // The SDK's ES modules can be tree-shaken; its CommonJS cannot.
      mainFields: ["module", "main"],
      conditions: ["module"],
      define: { DASHBOARD_FILES: JSON.stringify(dashboardFiles()) },
      banner: {
        js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
      },
    });
  },
};
