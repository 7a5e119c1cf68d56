import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Aws } from "../../client/aws/aws.js";
import { Shadows } from "../../client/aws/shadows.js";
import { Records } from "../../client/store/records.js";
import { isSilent } from "../../lambda/silence/confirm.js";
import { Ledger } from "../../lambda/silence/ledger.js";
import { silence } from "../../lambda/silence/silence.js";
import { AGENT_SHADOW } from "../../protocol/names.js";
import { openStandIn } from "../support/stand-in.js";
import { cloudOf, head, templateWith } from "./fixture.js";

const MINUTE = 60_000;
const NOON = Date.UTC(2026, 0, 1, 12);

let aws, cloud, template, records;
beforeAll(async () => {
  template = await templateWith({ alarmEmail: "operator@example.com", silenceMinutes: 10 });
  aws = await openStandIn({ template });
  cloud = cloudOf(aws);
  const table = aws.resources.find(({ type }) => type === "AWS::DynamoDB::Table").name;
  records = new Records(new Aws(aws.config), async () => table);
});
afterAll(() => aws.close());

const forget = () =>
  Promise.all(["turn", "spells"].map((name) => records.deleteAll({ pk: `silence#${name}`, sk: "" })));

/** A thing whose devices have these statuses. Its agent is lost if they are offline. */
const thingOf = (thing, statuses, more = {}) => ({
  thing,
  agent: { online: !Object.values(statuses).includes("offline") },
  devices: Object.entries(statuses).map(([device, status]) => ({
    thing,
    device,
    kind: "sunspec",
    status,
    timestamp: NOON,
    ...more,
  })),
});
const many = (count, status, prefix = "thing") =>
  Array.from({ length: count }, (_, at) => thingOf(`${prefix}-${at}`, { battery: status }));
const named = (entries) => entries.map(({ thing, device }) => (device ? `${thing}/${device}` : thing));

/** The handler with a grace of 15 minutes and the real table, over a fleet and a clock that the test sets. */
async function watching(fleet) {
  await forget();
  const rig = { fleet, now: NOON, sent: [], warned: [], isSilent: () => true, send: () => {} };
  const handler = silence({
    ledger: new Ledger(records, () => rig.now),
    fleet: async () => rig.fleet,
    isSilent: async (subject) => rig.isSilent(subject),
    async send(digest) {
      await rig.send(digest);
      rig.sent.push({
        subject: digest.Subject,
        bytes: Buffer.byteLength(digest.Message),
        ...JSON.parse(digest.Message),
      });
    },
    report: { warn: (message) => rig.warned.push(message) },
    graceMs: 15 * MINUTE,
    now: () => rig.now,
  });
  rig.run = (at = rig.now) => handler({ scheduledAt: new Date(at).toISOString() });
  /** Runs the next checks, and gives the subjects that they sent. */
  rig.checks = async (count = 1) => {
    const before = rig.sent.length;
    for (let done = 0; done < count; done++) await rig.run((rig.now += 5 * MINUTE));
    return rig.sent.slice(before).map(({ subject }) => subject);
  };
  return rig;
}

describe("a silence", () => {
  it("is told once after the grace, however old the last reading, and once when it ends", async () => {
    const more = { reason: "MODBUS_TIMEOUT", timestamp: Date.UTC(2025, 0, 1) };
    const rig = await watching([thingOf("barn", { battery: "unreachable" }, more)]);
    expect(await rig.checks(3)).toEqual([]);
    expect(await rig.checks()).toEqual(["Sunbridge: 1 device silent: barn/battery"]);
    expect(rig.sent[0].silent).toEqual([
      {
        thing: "barn",
        device: "battery",
        status: "unreachable",
        reason: "MODBUS_TIMEOUT",
        silentSince: "2026-01-01T12:05:00.000Z",
        lastReading: "2025-01-01T00:00:00.000Z",
      },
    ]);
    rig.fleet = [thingOf("barn", { battery: "stale" })];
    expect(await rig.checks(5)).toEqual([]);
    rig.fleet = [thingOf("barn", { battery: "live" })];
    expect(await rig.checks(2)).toEqual(["Sunbridge: 1 device back: barn/battery"]);
  });

  it("is not told if it ends within the grace, even between two checks", async () => {
    const rig = await watching([
      thingOf("barn", { battery: "offline" }),
      thingOf("shed", { battery: "stale" }),
    ]);
    await rig.checks(3);
    rig.fleet = [
      thingOf("barn", { battery: "live" }),
      thingOf("shed", { battery: "stale" }, { timestamp: rig.now }),
    ];
    await rig.checks(3);
    expect(rig.sent).toEqual([]);
  });

  it("of an agent is one line, and its devices have the whole grace after its return", async () => {
    const rig = await watching([thingOf("barn", { battery: "offline", meter: "offline" })]);
    expect(await rig.checks(8)).toEqual(["Sunbridge: 1 agent silent: barn"]);
    rig.fleet = [thingOf("barn", { battery: "live", meter: "unreachable" })];
    expect(await rig.checks(3)).toEqual(["Sunbridge: 1 agent back: barn"]);
    expect(await rig.checks()).toEqual(["Sunbridge: 1 device silent: barn/meter"]);
    rig.fleet = [thingOf("barn", { battery: "offline", meter: "offline" })];
    expect(await rig.checks(5)).toEqual(["Sunbridge: 1 agent silent: barn"]);
    rig.fleet = [thingOf("barn", { battery: "live", meter: "live" })];
    expect(await rig.checks()).toEqual(["Sunbridge: 1 agent and 1 device back"]);
  });

  it("of a device is told though its agent comes and goes", async () => {
    const rig = await watching([]);
    for (const battery of ["offline", "unreachable", "offline", "unreachable"]) {
      rig.fleet = [thingOf("barn", { battery })];
      await rig.checks();
    }
    expect(rig.sent.map(({ silent }) => named(silent))).toEqual([["barn/battery"]]);
  });

  it("is forgotten with what leaves the fleet, and left to the alarm of twins", async () => {
    const twin = thingOf("twin", { battery: "stale" }, { reason: "TWIN_CONTROLLER" });
    const rig = await watching([thingOf("barn", { old: "stale" }), twin]);
    expect(await rig.checks(4)).toEqual(["Sunbridge: 1 device silent: barn/old"]);
    rig.fleet = [thingOf("barn", { renamed: "live" }), twin];
    expect(await rig.checks()).toEqual([]);
    expect((await records.list({ pk: "silence#spells", sk: "" })).flat()).toEqual([]);
  });
});

describe("many silences", () => {
  it("make one digest, also when they began across two checks", async () => {
    const rig = await watching(many(400, "offline"));
    await rig.checks();
    rig.fleet = many(1000, "offline");
    expect(await rig.checks(6)).toEqual(["Sunbridge: 1000 agents silent"]);
    expect(new Set(named(rig.sent[0].silent)).size).toBe(1000);
    rig.fleet = many(1000, "live");
    expect(await rig.checks(2)).toEqual(["Sunbridge: 1000 agents back"]);
  });

  it("wait for those that follow only once", async () => {
    const rig = await watching([]);
    for (let count = 1; count <= 5; count++) {
      rig.fleet = many(count, "offline");
      await rig.checks();
    }
    expect(rig.sent.map(({ silent }) => named(silent))).toEqual([["thing-0", "thing-1"]]);
  });

  it("are all counted and marked when their names do not fit a notice", async () => {
    const rig = await watching(many(3000, "stale", "x".repeat(120)));
    expect(await rig.checks(5)).toEqual(["Sunbridge: 3000 devices silent"]);
    const [{ bytes, counts, silent, limit }] = rig.sent;
    expect(bytes).toBeLessThanOrEqual(256 * 1024);
    expect(counts).toEqual({ silent: 3000, back: 0 });
    expect(limit).toContain(`stops at ${silent.length}`);
  });

  it("are remembered though they outgrow a few rows", async () => {
    const rig = await watching(many(18_000, "offline", "x".repeat(120)));
    await rig.checks();
    rig.now += 15 * MINUTE;
    expect(await rig.checks()).toEqual(["Sunbridge: 18000 agents silent"]);
  });

  it("are not told where the shadows disagree, and a true one among them still is", async () => {
    const rig = await watching(many(120, "stale"));
    rig.isSilent = ({ thing }) => thing === "thing-110";
    expect(await rig.checks(8)).toEqual(["Sunbridge: 1 device silent: thing-110/battery"]);
    expect(rig.warned[0]).toMatch(/^FLEET_BEHIND: /);
  });
});

describe("a check", () => {
  it("marks nothing as told until SNS has taken it", async () => {
    const rig = await watching(many(1, "offline"));
    await rig.checks(3);
    for (const subject of ["silent", "back"]) {
      rig.send = () => Promise.reject(new Error("refused"));
      await expect(rig.checks()).rejects.toThrow("refused");
      rig.send = () => {};
      await rig.run();
      expect(rig.sent.splice(0)).toMatchObject([{ subject: `Sunbridge: 1 agent ${subject}: thing-0` }]);
      rig.fleet = many(1, "live");
    }
  });

  it("sends once when others overlap it or repeat it", async () => {
    const rig = await watching(many(1, "offline"));
    await rig.checks(3);
    rig.now += 5 * MINUTE;
    rig.send = () => rig.run(rig.now + 1000);
    await Promise.all([rig.run(), rig.run(), rig.run()]);
    await rig.run();
    expect(rig.sent).toHaveLength(1);
  });

  it("takes over from one that died", async () => {
    const rig = await watching(many(1, "offline"));
    await rig.checks(3);
    await new Promise((resolve) => {
      rig.send = () => new Promise(resolve);
      void rig.checks();
    });
    rig.send = () => {};
    expect(await rig.checks()).toHaveLength(1);
  });

  it("that comes late does not shorten the grace", async () => {
    const rig = await watching(many(1, "offline"));
    await rig.run(NOON - 60 * MINUTE);
    expect(await rig.checks(3)).toEqual([]);
  });
});

describe("the stack", () => {
  const agent = (thing, online, devices = { battery: "sunspec" }) =>
    cloud.update(thing, AGENT_SHADOW, { reported: { format: 1, online, devices } });

  it("asks the shadows whether a device is silent, live or gone", async () => {
    const shadows = new Shadows(new Aws(aws.config));
    const silentIn = (minutes, thing, device) =>
      isSilent(
        shadows,
        { thing, device: device && { device, kind: "sunspec" } },
        Date.now() + minutes * MINUTE,
      );
    await cloud.update("other", undefined, { reported: head().models });
    expect([await silentIn(0, "other", "classic"), await silentIn(60, "other", "classic")]).toEqual([
      false,
      true,
    ]);
    await cloud.report("asked", head());
    await agent("asked", true, { unread: "sunspec" });
    expect(await silentIn(0, "asked", "unread")).toBe(true);
    expect(await silentIn(60, "asked", "battery")).toBe(false);
    expect([await silentIn(60, "retired"), await silentIn(60, "retired", "battery")]).toEqual([false, false]);
    await agent("asked", true, { unread: null, battery: "sunspec" });
  });

  it("tells its topic of a lost agent and a lost device, but not of what only its own rules have missed", async () => {
    await forget();
    const start = Date.now();
    async function checks(...minutes) {
      for (const minute of minutes) {
        aws.runSchedules(start + minute * MINUTE);
        await aws.idle();
      }
      return cloud
        .notices()
        .map(({ Message }) => JSON.parse(Message))
        .map(({ silent, back }) => [named(silent).sort(), named(back)]);
    }
    for (const thing of ["lost", "cut", "missed"]) {
      await agent(thing, true);
      await cloud.report(thing, head(thing === "missed" ? start - 60 * MINUTE : start));
    }
    aws.faults.disableRule = (name) => name === "sunbridge_head";
    await cloud.report("missed", head());
    aws.faults.disableRule = undefined;
    await agent("lost", false);
    await cloud.report("cut", { link: { reachable: false, reason: "MODBUS_TIMEOUT", since: start } });

    expect(await checks(0, 5)).toEqual([]);
    expect(await checks(10, 15)).toEqual([[["cut/battery", "lost"], []]]);
    expect(cloud.logged("silence", "missed")).toMatchObject([
      { message: expect.stringMatching(/^FLEET_BEHIND/) },
    ]);
    await agent("lost", true);
    expect((await checks(20)).slice(1)).toEqual([[[], ["lost"]]]);
    expect(aws.logged).toEqual([]);
  });
});
