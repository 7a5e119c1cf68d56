import { expect, test } from "vitest";
import { derDataSchema } from "../../telemetry/index.js";
import { runCli, startCli } from "../support/processes.js";

test("--json prints nothing but valid, live DERData, and --seconds ends it", async () => {
  const began = Date.now();
  const { code, stdout } = await runCli(["demo", "--seconds", "3", "--json"]);
  const batteries = stdout
    .trim()
    .split("\n")
    .flatMap((line) => derDataSchema.parse(JSON.parse(line)).battery ?? []);
  expect(code).toBe(0);
  expect(batteries.length).toBeGreaterThan(0);
  for (const { make, timestamp } of batteries) expect([make, timestamp > began]).toEqual(["Fortress", true]);
});

test("the terminal view shows each reading with its patch, and Ctrl-C ends it cleanly", async () => {
  const demo = startCli(["demo"]);
  await expect.poll(() => demo.stdout).toMatch(/\d %.+ W .+ V .+ A .+ \d{3} B \/ \d{4} B/);
  demo.child.kill("SIGINT");
  expect((await demo.exited).code).toBe(0);
});
