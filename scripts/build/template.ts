import { rmSync, writeFileSync } from "node:fs";
import type { Step } from "./step.js";

/** The stack with its default options, for any account and region. The stand-in runs it. */
export const step: Step = {
  inputs: ["lib", "common", "protocol", "dist/bundles"],
  output: "dist/template.json",
  after: ["lambdas"],
  async run() {
    // CloudFormation's validator takes most of a synthesis. `cdk deploy` and the tests run it.
    process.env.CDK_VALIDATION = "false";
    const { App } = await import("aws-cdk-lib");
    const { SunbridgeStack } = await import("../../lib/stack.js");
    const outdir = ".cache/cdk.out";
    const app = new App({
      outdir,
      analyticsReporting: false,
      context: { "aws:cdk:disable-asset-staging": true },
    });
    const stack = new SunbridgeStack(app, "Sunbridge");
    const template: unknown = app.synth().getStackArtifact(stack.artifactId).template;
    writeFileSync("dist/template.json", JSON.stringify(template, null, 1));
    rmSync(outdir, { recursive: true, force: true });
  },
};
