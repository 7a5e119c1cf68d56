import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { billFor, STACK_ALARMS } from "../../cli/cost/bill.js";
import { runCli, scratchFolder } from "../support/processes.js";
import { builtTemplate } from "../support/stand-in.js";

const bill = async (...args) => JSON.parse((await runCli(["cost", "--json", ...args])).stdout);
const line = ({ lines }, name) => lines.find((one) => one.name === name);

test("the bill is the quantities times AWS's prices, in AWS's steps", () => {
  const head = {
    perMonth: 1000,
    patchBytes: 300,
    storedBytes: 2100,
    documentsBytes: 11_000,
    telemetry: { bytes: 200, messages: 1, ders: 1 },
    fleetRows: 200,
  };
  const { lines, shadows, total } = billFor([head], 1000);
  const dollars = Object.fromEntries(lines.map(({ name, dollars }) => [name, Number(dollars.toFixed(3))]));
  expect(dollars).toEqual({
    "IoT connectivity": 3.456,
    "IoT messages": 3,
    "IoT rules": 0.6,
    "IoT rule actions": 0.6,
    // 0.367 for the runs, and 0.96 for a month's 2,880 summaries.
    Lambda: 1.327,
    "Lambda's logs": 0.173,
    "DynamoDB writes": 0.625 + 7.2,
    "DynamoDB writes for the fleet's list": 0.125,
    "DynamoDB reads": 1.8,
    "DynamoDB storage": 0.458,
    "DynamoDB backups": 0.366,
  });
  expect([shadows.byPatch.dollars, shadows.byDocument.dollars]).toEqual([
    expect.closeTo(1.25),
    expect.closeTo(3.75),
  ]);
  expect(total.byDocument - total.byPatch).toBeCloseTo(2.5);
});

test("a part's update is billed an action of the head rule, which does nothing with it", () => {
  const part = { perMonth: 1000, patchBytes: 300, storedBytes: 2100, documentsBytes: 11_000 };
  expect(line(billFor([part], 1), "IoT rule actions").quantity).toBe(4000);
});

test("the stack's alarms are those of the template", () => {
  const alarms = Object.values(builtTemplate().Resources).filter(({ Type }) => Type.endsWith("::Alarm"));
  expect(alarms).toHaveLength(STACK_ALARMS);
});

test("it recommends sampling, which it prices as if asked, and adds readers", async () => {
  const [usual, sampling] = await Promise.all([
    bill("--preset=evault", "--watchers=2"),
    bill("--preset=evault", "--watchers=2", "--report-seconds=60", "--sample-seconds=10"),
  ]);
  expect(usual.recommended.total).toEqual(sampling.total);
  // A run for each minute's report, and for each five minutes' batch.
  expect(line(sampling, "Lambda").quantity).toBe(43_200 + 8640);
  for (const priced of [usual, sampling]) {
    const { dollars } = line(priced, "DynamoDB writes for the fleet's list");
    expect(dollars / (priced.total.byPatch - line(priced, "Watchers").dollars - dollars)).toBeLessThan(0.05);
  }
  expect(line(usual, "Watchers").dollars).toBeCloseTo(2 * (0.2592 + 0.003456));
});

test("a charger reports at its cadence for three hours a day, and by heartbeat for the rest", async () => {
  const config = join(scratchFolder(), "agent.yaml");
  const chargers = [{ name: "wallbox", id: "CP1", password: "secret" }];
  const files = { thing: "garage", endpoint: "127.0.0.1", cert: "cert.pem", key: "key.pem" };
  writeFileSync(config, JSON.stringify({ ...files, ocpp: { listen: "127.0.0.1:9000" }, chargers }));
  expect(line(await bill(config), "Lambda").quantity).toBe(30 * (3 * 360 + 21 * 12));
});

test("it prints both readings of shadow metering, the cellular data, and the quota that a large fleet meets", async () => {
  const { code, stdout, stderr } = await runCli(["cost", "--preset", "evault", "--fleet", "100,000"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/Lambda .* 25,920,000,000 runs/);
  expect(stdout).toMatch(
    /by the patch +\$[\d,.]+\n.*by the stored document +\$[\d,.]+\n\nCellular data: \d+ MB/,
  );
  expect(stderr).toMatch(/unconfirmed[^]*11,667 shadow requests a second/);
});

test.each([
  [[]],
  [["--preset", "evault", "--fleet", "0"]],
  [["dump.json", "--preset", "rack"]],
  [["--preset=evault", "--sample-seconds=20"]],
])("%j is wrong usage", async (args) => {
  expect((await runCli(["cost", ...args])).code).toBe(2);
});
