import { expect, test } from "vitest";
import { billFor } from "../../cli/cost/bill.js";
import { runCli } from "../support/processes.js";

test("the bill is the quantities times AWS's prices, in AWS's steps", () => {
  const head = {
    perMonth: 1000,
    patchBytes: 300,
    storedBytes: 2100,
    documentsBytes: 11_000,
    telemetry: { bytes: 200, messages: 1 },
  };
  const { lines, shadows, total } = billFor([head], 1000);
  const dollars = Object.fromEntries(lines.map(({ name, dollars }) => [name, Number(dollars.toFixed(3))]));
  expect(dollars).toEqual({
    "IoT connectivity": 3.456,
    "IoT messages": 3,
    "IoT rules": 0.6,
    "IoT rule actions": 0.6,
    Lambda: 0.408,
    "DynamoDB writes": 0.625,
    "DynamoDB storage": 0.279,
  });
  expect([shadows.byPatch.dollars, shadows.byDocument.dollars]).toEqual([
    expect.closeTo(1.25),
    expect.closeTo(3.75),
  ]);
  expect(total.byDocument - total.byPatch).toBeCloseTo(2.5);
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

test.each([[[]], [["--preset", "evault", "--fleet", "0"]], [["dump.json", "--preset", "rack"]]])(
  "%j is wrong usage",
  async (args) => {
    expect((await runCli(["cost", ...args])).code).toBe(2);
  },
);
