import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { Faults } from "../../../device/host/log.js";
import { Backfill } from "../../../device/spool/backfill.js";
import { decodeEntries } from "../../../device/spool/entries.js";
import { pack, unpack, unpackFormat1 } from "../../../device/spool/packing.js";
import { Spool } from "../../../device/spool/spool.js";
import { manualClock } from "../../support/manual-clock.js";
import { scratchFolder } from "../../support/processes.js";

const TRUE_TIME = 1.8e12;
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);
const reading = (ts) => ({ ts, models: { 0: { id: 802, fixed: { W: (ts * 7919) % 1009 } } } });
const entry = (id) => ({ id, reading: reading(id) });
const alarm = (timestamp) => ({ kind: "alarm", timestamp });
const timesOf = (entries) => entries.map(({ reading, event }) => reading?.ts ?? event.timestamp);
const format1 = (entries) =>
  gzipSync(
    [{ format: 1 }, ...entries.map((entry) => ({ entry }))].map((line) => JSON.stringify(line)).join("\n"),
  );
const segmentsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => /^\d/.test(name))
    .sort();

function open(folder, limitBytes = Infinity) {
  const warnings = [];
  const clock = manualClock();
  const faults = new Faults({ info() {}, warn: ({ code }, message) => warnings.push(`${code} ${message}`) });
  return { spool: new Spool({ folder, subject: "spool", limitBytes, clock, faults }), warnings, clock };
}

function filled(count, more = () => ({})) {
  const folder = scratchFolder();
  const { spool } = open(folder);
  for (const ts of range(1, count)) spool.append({ reading: reading(ts), ...more(ts) });
  return { folder, spool };
}

/** A released agent's spool, with one entry in each file. */
function released(entries) {
  const folder = scratchFolder();
  for (const one of entries) writeFileSync(join(folder, `${one.id}-0.gz`), format1([one]));
  return folder;
}

function drain(spool) {
  const all = [];
  for (;;) {
    const { entries, segment, searching } = spool.backlog();
    if (searching) continue;
    if (entries.length === 0) return all;
    all.push(...entries);
    spool.confirm(
      entries.map(({ id }) => id),
      segment,
    );
  }
}

function flipped(bytes, at, bit = at % 8) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 1 << bit;
  return copy;
}

describe("corrections", () => {
  const unsure = (ts) => ({
    unverified: { boot: "first", monotonic: ts },
    provisional: { chargeWh: ts, dischargeWh: 0 },
  });

  test("touch no entry on disk, and hold after a kill and a reboot", () => {
    const { folder, spool } = filled(450, unsure);
    const contents = () =>
      [...segmentsIn(folder), "journal"].map((name) => readFileSync(join(folder, name), "hex"));
    const before = contents();
    spool.correctClock("first", [TRUE_TIME, TRUE_TIME + 1000]);
    spool.addToTotals(5000, 70);
    expect(contents()).toEqual(before);

    const rebooted = open(folder).spool;
    rebooted.correctClock("second", [2 * TRUE_TIME, 2 * TRUE_TIME + 1000]);
    expect(rebooted.lastRun.reading.derived).toEqual({ chargeWh: 5450, dischargeWh: 70 });
    expect(drain(rebooted).map(({ reading }) => [reading.ts, reading.derived.chargeWh])).toEqual(
      range(1, 450).map((ts) => [TRUE_TIME + ts, 5000 + ts]),
    );
  });

  test("give a resent reading the same time, and totals only to their own run", () => {
    const { folder, spool } = filled(1, unsure);
    spool.correctClock("first", [TRUE_TIME, TRUE_TIME + 1000]);
    spool.addToTotals(100, 0);
    const counted = (ts, chargeWh) => ({ reading: { ts, derived: { chargeWh, dischargeWh: 0 } } });
    spool.append(counted(2, 102));
    const next = open(folder).spool;
    next.append(counted(3, 103));
    next.correctClock("first", [TRUE_TIME + 300, TRUE_TIME + 900]);
    next.addToTotals(1000, 0);
    next.append(counted(4, 1104));
    const sent = drain(open(folder).spool);
    expect(timesOf(sent)).toEqual([TRUE_TIME + 1, 2, 3, 4]);
    expect(sent.map(({ reading }) => reading.derived.chargeWh)).toEqual([101, 102, 1103, 1104]);
  });

  test("outlive a bad byte", () => {
    const { folder, spool } = filled(1, unsure);
    spool.correctClock("first", [TRUE_TIME, TRUE_TIME + 1000]);
    const path = join(folder, "corrections");
    writeFileSync(path, flipped(readFileSync(path), 85));
    const next = open(folder);
    expect(timesOf(drain(next.spool))).toEqual([TRUE_TIME + 1]);
    expect(next.warnings).toEqual([expect.stringMatching(/^SPOOL_DAMAGED .*corrections/)]);
  });
});

describe("alarms", () => {
  test("go ahead of older readings, also after a restart", () => {
    const { folder, spool } = filled(300);
    spool.append({ event: alarm(-1) });
    for (const ts of range(301, 450)) spool.append({ reading: reading(ts) });
    spool.append({ event: alarm(-2) });
    expect(timesOf(drain(open(folder).spool))).toEqual([-2, -1, ...range(1, 450)]);
  });

  test("are sought in a released agent's files a few at a time, and go ahead of another device's readings", async () => {
    const clock = manualClock();
    const sent = [];
    const link = { connected: true, on() {}, publish: (topic, payload) => sent.push(JSON.parse(payload)) };
    const backfill = new Backfill({ link, clock, faults: new Faults({}), thing: "thing", timeoutMs: 10_000 });
    const old = open(released([...range(1, 20).map(entry), { id: 21, event: alarm(21) }])).spool;
    for (const spool of [filled(3).spool, old])
      backfill.add({ device: "device", kindOf: () => "sunspec", spool, backlog: () => spool.backlog() });
    backfill.update();
    expect(sent).toEqual([]);
    await clock.advance(0);
    expect(sent).toMatchObject([{ readings: [], events: [alarm(21)] }]);
  });
});

test("a lowered limit is reached in steps", async () => {
  const { spool, clock } = open(released(range(1, 14).map(entry)), 160 * 1024);
  for (const ts of range(15, 215)) spool.append({ reading: reading(ts) });
  expect(spool.size.segments).toBe(13);
  await clock.advance(1000);
  expect(spool.size.bytes).toBeLessThanOrEqual(32 * 1024);
});

describe("damage", () => {
  const entries = [entry(1), entry(2), { id: 3, event: alarm(3) }, entry(4)];

  function expectOwnPlaceOnly(bytes, decode) {
    const sound = new Set(entries.map((one) => JSON.stringify(one)));
    for (let at = 0; at < bytes.length; at++) {
      const broken = Buffer.from(bytes).fill("\n", at, at + 1);
      // The header is where a bit could pass for a newer format.
      const bits = at < 24 ? range(0, 7) : [at % 8];
      for (const copy of [broken, ...bits.map((bit) => flipped(bytes, at, bit))]) {
        if (copy.equals(bytes)) continue;
        const found = decode(copy);
        const isSound = found.entries.every((one) => sound.has(JSON.stringify(one)));
        expect([at, isSound, found.entries.length >= 3, found.damaged > 0]).toEqual([at, true, true, true]);
      }
    }
  }

  test("to any byte of a journal costs one entry at most, changes none, and is counted", () => {
    const folder = scratchFolder();
    const { spool } = open(folder);
    for (const one of entries) spool.append(one);
    expectOwnPlaceOnly(readFileSync(join(folder, "journal")), (bytes) => decodeEntries(bytes.toString(), ""));
  });

  test("to any byte of a segment does the same", () => {
    expectOwnPlaceOnly(pack(entries), (bytes) => unpack(bytes, ""));
  });

  test("by cutting a segment short is counted, in either format, and spares what came before", () => {
    const many = range(1, 50).map(entry);
    const packed = pack(many);
    expect(unpack(packed.subarray(0, packed.lastIndexOf("\n\n")), "")).toEqual({ entries: many, damaged: 1 });
    const { entries, damaged } = unpackFormat1(format1(many).subarray(0, -40), "");
    expect([entries.slice(0, 30), damaged]).toEqual([many.slice(0, 30), 1]);
  });

  test("to a released agent's segment is never sent as real", () => {
    const many = range(1, 10).map(entry);
    const bytes = format1(many);
    for (let at = 0; at < bytes.length; at++) {
      const found = unpackFormat1(flipped(bytes, at), "").entries;
      expect(found).toEqual(many.slice(0, found.length));
    }
  });

  test("is logged for each file", () => {
    const { folder } = filled(450);
    const paths = [...segmentsIn(folder), "journal"].map((name) => join(folder, name));
    for (const path of paths) {
      const bytes = readFileSync(path);
      writeFileSync(path, flipped(bytes, bytes.indexOf("\n\n", 1000) + 5));
    }
    const { spool, warnings } = open(folder);
    expect(drain(spool)).toHaveLength(447);
    for (const path of paths) expect(warnings).toContainEqual(expect.stringContaining(`${path} is damaged`));
  });

  test("that makes a segment unreadable holds up no other, and it is sent once it can be read", async () => {
    const { folder } = filled(450);
    const path = join(folder, segmentsIn(folder)[0]);
    renameSync(path, join(folder, "aside"));
    mkdirSync(path);
    const { spool, warnings, clock } = open(folder);
    expect(timesOf(drain(spool))).toEqual(range(201, 450));
    expect(warnings).toEqual([expect.stringMatching(/^SPOOL_UNREADABLE .*EISDIR/)]);
    rmSync(path, { recursive: true });
    renameSync(join(folder, "aside"), path);
    await clock.advance(60_000);
    expect(timesOf(drain(spool))).toEqual(range(1, 200));
  });

  test("that makes the journal unreadable costs nothing else", () => {
    const { folder } = filled(201);
    rmSync(join(folder, "journal"));
    mkdirSync(join(folder, "journal"));
    const { spool, warnings } = open(folder);
    spool.append({ reading: reading(202) });
    expect(warnings).toEqual([expect.stringMatching(/^SPOOL_UNREADABLE .*journal/)]);
    expect(timesOf(drain(open(folder).spool))).toEqual([...range(1, 200), 202]);
  });
});
