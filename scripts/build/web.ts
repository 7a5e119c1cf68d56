import { rmSync } from "node:fs";
import { build } from "esbuild";
import { PURE, type Step } from "./step.js";

/** The dashboard, as the three files that the API serves. */
export const step: Step = {
  inputs: [...PURE, "web"],
  output: "dist/web/index.html",
  async run() {
    rmSync("dist/web", { recursive: true, force: true });
    await build({
      entryPoints: { app: "web/app.tsx", index: "web/index.html" },
      loader: { ".html": "copy" },
      outdir: "dist/web",
      bundle: true,
      minify: true,
      format: "esm",
      target: ["chrome111", "firefox121", "safari16.4"],
    });
  },
};
