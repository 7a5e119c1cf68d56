import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parseRange } from "../../cli/time-range.js";
import { parseTime } from "../../common/time.js";
import { cloudOf, head } from "../lambda/fixture.js";
import { runCli, startCli } from "../support/processes.js";
import { openStandIn, testStandIn } from "../support/stand-in.js";

let aws, cloud;
const ts = Date.now() - 60_000;
beforeAll(async () => {
  aws = await openStandIn();
  cloud = cloudOf(aws);
  await cloud.report("garage", head(ts - 3_600_000));
  await cloud.report("garage", head(ts));
});
afterAll(() => aws.close());

const sunbridge = (args, env = {}) => runCli(args.split(" "), { env: { ...aws.env, ...env } });

describe("reading commands", () => {
  it("get and history give the same reading", async () => {
    const [got, lines, table] = await Promise.all([
      sunbridge("get garage/battery --as sourceful"),
      sunbridge("history garage/battery --since 30m --json"),
      sunbridge("history garage/battery"),
    ]);
    expect(JSON.parse(got.stdout).battery).toMatchObject({ timestamp: ts, SoC_nom_fract: 0.489 });
    expect(JSON.parse(lines.stdout)).toEqual(JSON.parse(got.stdout));
    expect(table.stdout.split("\n")[2]).toBe(
      `${new Date(ts).toISOString()}  battery  358 W  48.9 %  49.5 V   7.2 A`,
    );
  });

  it("watch prints telemetry until it is stopped", async () => {
    const watching = startCli(["watch", "shed/battery"], { env: aws.env });
    await expect.poll(() => watching.stderr).toContain("Watching");
    await cloud.report("shed", head());
    await expect.poll(() => watching.stdout).toContain("shed/battery  battery  358 W  48.9 %");
    watching.child.kill("SIGINT");
    expect((await watching.exited).code).toBe(0);
  });
});

it("set takes a negative value, and exits 1 while the command is pending", async () => {
  const storage = { id: 124, fixed: { OutWRte: 0 } };
  await cloud.report("hybrid", head(Date.now(), { models: { 1: storage }, sf: { 1: { InOutWRte_SF: -1 } } }));
  const { code, stdout, stderr } = await sunbridge("set hybrid/battery 124.OutWRte -12.5 --timeout 0 --json");
  expect([code, JSON.parse(stdout).raw]).toEqual([1, -125]);
  expect(stderr).toMatch(/^COMMAND_PENDING: .*still in the shadow/);
});

describe("one clear line", () => {
  const noFiles = { AWS_CONFIG_FILE: "/dev/null", AWS_SHARED_CREDENTIALS_FILE: "/dev/null" };
  const oneLine = (code) => ({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(new RegExp(`^${code}: .*\\n$`)),
  });

  it.each([
    ["AWS_NO_CREDENTIALS", { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" }],
    ["AWS_BAD_CREDENTIALS", { AWS_SECRET_ACCESS_KEY: "wrong" }],
    ["AWS_NO_REGION", { AWS_REGION: "", AWS_DEFAULT_REGION: "" }],
    ["AWS_UNREACHABLE", { AWS_ENDPOINT_URL: "http://127.0.0.1:1" }],
  ])("says %s", async (code, env) => {
    expect(await sunbridge("fleet", { ...noFiles, ...env })).toEqual(oneLine(code));
  });

  it("says that no stack is deployed", async () => {
    const empty = await testStandIn({ template: { Resources: {} } });
    expect(await sunbridge("events garage/battery", empty.env)).toEqual(oneLine("STACK_NOT_FOUND"));
  });
});

describe("times", () => {
  const now = Date.UTC(2026, 2, 14, 12);

  it.each([
    ["now", now],
    ["15m", now - 900_000],
    ["1.5h", now - 5_400_000],
    ["7d", Date.UTC(2026, 2, 7, 12)],
    ["1755701251122", 1755701251122],
    ["2026-03-14", Date.UTC(2026, 2, 14)],
    ["2026-03-14 09:15", Date.UTC(2026, 2, 14, 9, 15)],
    ["2026-03-14T09:15:02.250+0700", Date.UTC(2026, 2, 14, 2, 15, 2, 250)],
  ])("reads %s", (text, expected) => {
    expect(parseTime(text, now)).toBe(expected);
  });

  it.each(["yesterday", "", "15", "1755701251", "03/04/2026", "2026-02-30", "2026-03-14T25:00"])(
    "refuses %j",
    (text) => {
      expect(() => parseTime(text, now)).toThrow(/^BAD_TIME/);
    },
  );

  it("refuses a range that runs backwards", () => {
    expect(() => parseRange({ since: "1h", until: "2h" }, now)).toThrow(/later than/);
  });
});
