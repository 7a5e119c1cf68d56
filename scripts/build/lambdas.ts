import { rmSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { filesIn, type Step } from "./step.js";

/** Each file in `lambda/entries/` becomes `dist/bundles/<name>/index.mjs`, with the AWS SDK inside. */
export const step: Step = {
  inputs: ["shadow-sunspec", "telemetry", "client", "lambda"],
  output: "dist/bundles",
  async run() {
    rmSync("dist/bundles", { recursive: true, force: true });
    await build({
      entryPoints: filesIn(["lambda/entries"]).map((file) => ({
        in: file,
        out: `${basename(file, ".ts")}/index`,
      })),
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
      banner: {
        js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
      },
    });
  },
};
