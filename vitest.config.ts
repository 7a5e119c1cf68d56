import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

/** Files that wait on agents and processes go first, so that none of them runs alone at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = ({ moduleId }: TestSpecification): number =>
      Number(/\/test\/(web|cli|client|device|lambda|package|released)\//.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    // A worker loads the SDKs once for all its files, so a test must undo what it does to globals.
    isolate: false,
    maxWorkers: 4,
    sequence: { sequencer: SlowFirst },
    reporters: ["minimal"],
    // Only a failing test waits this long.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 25 } },
    env: {
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_ACCESS_KEY_ID: "dummy",
      AWS_SECRET_ACCESS_KEY: "dummy",
      AWS_REGION: "us-east-1",
      // A closed loopback port, so that a client that was never pointed at the stand-in cannot reach AWS.
      AWS_ENDPOINT_URL: "http://127.0.0.1:1",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
      AWS_IOT_DEVICE_SDK_JS_V2_SUPPRESS_NODE_DEPRECATION_WARNING: "1",
      CDK_DISABLE_CLI_TELEMETRY: "true",
    },
  },
});
