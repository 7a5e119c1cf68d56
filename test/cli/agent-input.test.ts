import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { rig, sharedStandIn } from "../support/rig.js";

const aws = sharedStandIn();

test.each([
  [
    "a certificate that is not one",
    ({ cert }) => writeFileSync(cert, "hello"),
    /is not a certificate in PEM form/,
  ],
  [
    "another thing's key",
    async ({ key }) => copyFileSync((await aws.provision("other")).key, key),
    /does not belong to the certificate/,
  ],
  [
    "state from a later release",
    (_, folder) => {
      mkdirSync(join(folder, "state/battery"), { recursive: true });
      writeFileSync(join(folder, "state/battery/state.json"), '{"format":99}');
    },
    /has format 99/,
  ],
])("%s stops the agent with one line", async (_, spoil, problem) => {
  const it = await rig(aws);
  it.writeConfig();
  await spoil(JSON.parse(readFileSync(it.file, "utf8")), it.folder);
  const { code, stderr } = await it.spawn().exited;
  expect([code, stderr.trim().split("\n")]).toEqual([2, [expect.stringMatching(problem)]]);
});

test("SIGTERM marks the agent offline and exits 0", async () => {
  const it = await rig(aws);
  const agent = it.spawn();
  await expect.poll(() => it.telemetry().length).toBeGreaterThan(0);
  agent.child.kill("SIGTERM");
  expect((await agent.exited).code).toBe(0);
  await expect.poll(() => it.state("sunbridge_agent").reported.online).toBe(false);
});
