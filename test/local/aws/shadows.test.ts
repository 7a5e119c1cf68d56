import { IoTDataPlane } from "@aws-sdk/client-iot-data-plane";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { deltaOf, mergeState, stamp } from "../../../local/aws/shadow/state.js";
import { connectThing } from "../../support/stand-in.js";
import { failureOf, standInWith } from "./fixture.js";

const PREFIX = "$aws/things/garage/shadow/name/a";
const timestamp = expect.any(Number);
const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });

async function shadows(options = { shadowRequestsPerSecond: 1000 }) {
  const aws = await standInWith({}, options);
  const data = new IoTDataPlane({ ...aws.config, maxAttempts: 1 });
  const id = { thingName: "garage", shadowName: "a" };
  const parsed = ({ payload }) => JSON.parse(payload.transformToString());
  const update = (body, other) =>
    data.updateThingShadow({ ...id, ...other, payload: JSON.stringify(body) }).then(parsed);
  return { aws, data, id, update, get: (other) => data.getThingShadow({ ...id, ...other }).then(parsed) };
}

describe("merging", () => {
  const merged = (...patches) =>
    patches.reduce((old, patch, at) => mergeState(old, patch, at), { state: {}, metadata: {} });

  test.for([
    ["objects merge", { reported: { a: { c: 2 } } }, { reported: { a: { b: 1, c: 2 } } }],
    ["an emptied parent stays", { reported: { a: { b: null } } }, { reported: { a: {} } }],
    ["an emptied section goes", { reported: { a: null } }, {}],
    ["a nested {} removes", { reported: { a: {} } }, {}],
    ["an empty section changes nothing", { reported: {}, desired: {} }, { reported: { a: { b: 1 } } }],
    ["nulls alone create nothing", { desired: { x: { y: null } } }, { reported: { a: { b: 1 } } }],
    ["another type replaces", { reported: { a: [1] } }, { reported: { a: [1] } }],
    ["null clears all", null, {}],
  ])("%s", ([, patch, expected]) => {
    expect(merged({ reported: { a: { b: 1 } } }, patch).state).toEqual(expected);
  });

  test("each leaf and array element keeps the time of its own update", () => {
    expect(merged({ reported: { a: 1, b: 1 } }, { reported: { b: [5, 6] } }).metadata).toEqual({
      reported: { a: { timestamp: 0 }, b: [{ timestamp: 1 }, { timestamp: 1 }] },
    });
  });

  test("__proto__ is a key like any other", () => {
    const text = '{"desired":{"__proto__":{"constructor":1}}}';
    expect(JSON.stringify(merged(JSON.parse(text)).state)).toBe(text);
    expect(JSON.stringify(deltaOf(merged(JSON.parse(text))).state)).toBe('{"__proto__":{"constructor":1}}');
  });

  test("metadata mirrors the state, and reporting the delta ends it", () => {
    const { tree } = fc.letrec((tie) => ({
      tree: fc.dictionary(
        fc.constantFrom("a", "state", "timestamp"),
        fc.oneof({ maxDepth: 3 }, fc.constantFrom(1, "x", null, [1]), tie("tree")),
      ),
    }));
    fc.assert(
      fc.property(fc.array(fc.record({ desired: tree, reported: tree })), (patches) => {
        const shadow = patches.reduce((old, patch) => mergeState(old, patch, 7), { state: {}, metadata: {} });
        expect(shadow.metadata).toEqual(stamp(shadow.state, 7));
        expect(deltaOf(mergeState(shadow, { reported: deltaOf(shadow)?.state ?? {} }, 8))).toBeUndefined();
      }),
    );
  });
});

test("an update over MQTT is answered on accepted, delta and documents", async () => {
  const { aws, update } = await shadows();
  const client = await connectThing(await aws.provision("garage"));
  await client.subscribeAsync("$aws/things/garage/shadow/name/+/update/+", { qos: 1 });
  await update({ state: { desired: { on: 1, mode: 2 } } });
  client.publish(`${PREFIX}/update`, '{"state":{"reported":{"mode":2}},"clientToken":"t","version":1}');
  await expect.poll(() => client.received).toHaveLength(6);
  const [, , created, accepted, delta, documents] = client.received.map(({ text }) => JSON.parse(text));
  const common = { version: 2, timestamp, clientToken: "t" };
  expect(created.previous).toBeNull();
  expect(accepted).toEqual({
    state: { reported: { mode: 2 } },
    metadata: { reported: { mode: { timestamp } } },
    ...common,
  });
  expect(delta).toEqual({ state: { on: 1 }, metadata: { on: { timestamp } }, ...common });
  expect(documents.previous).toEqual(created.current);
  expect(documents.current.state).toEqual({ desired: { on: 1, mode: 2 }, reported: { mode: 2 } });
});

test("bad requests over MQTT get AWS's codes", async () => {
  const { aws, update } = await shadows();
  await update({ state: { reported: nested(8) } });
  const client = await connectThing(await aws.provision("garage"));
  const cases = [
    ["{", 400],
    ["{}", 400],
    ['{"state":1}', 400],
    ['{"state":{"reported":[]}}', 400],
    ['{"state":{"delta":{}}}', 400],
    ['{"state":{"reported":{"a":[null]}}}', 400],
    ['{"state":{},"version":"1"}', 400],
    [JSON.stringify({ state: {}, clientToken: "t".repeat(65) }), 400],
    [JSON.stringify({ state: { reported: nested(9) } }), 400],
    ['{"state":{},"version":7}', 409],
    [JSON.stringify({ state: { reported: { text: "x".repeat(9 * 1024) } }, clientToken: "big" }), 413],
    [Buffer.from([0x7b, 0xff]), 415],
  ];
  for (const [payload] of cases) {
    await client.publishAsync(`${PREFIX}/update`, payload, { qos: 1 });
    await aws.idle();
  }
  const rejected = aws.published(`${PREFIX}/update/rejected`);
  expect(rejected.map(({ code }) => code)).toEqual(cases.map(([, code]) => code));
  expect(rejected.at(-2).clientToken).toBe("big");
});

test("the 8 KB limit applies to the merged state", async () => {
  const { aws, update, get } = await shadows();
  await update({ state: { reported: { a: "x".repeat(8192 - '{"reported":{"a":""}}'.length) } } });
  expect(await failureOf(update({ state: { desired: { b: 1 } } }))).toBe("RequestEntityTooLargeException");
  expect((await get()).version).toBe(1);
  expect(aws.published(/rejected$/)).toEqual([]);
});

test("a deleted shadow is gone and its version goes on; the classic shadow is apart", async () => {
  const { aws, data, id, update, get } = await shadows();
  await update({ state: { desired: { on: 1 } } }, { shadowName: undefined });
  await update({ state: { reported: { old: 1 } } });
  await data.deleteThingShadow(id);
  expect(aws.published(`${PREFIX}/delete/accepted`)).toEqual([{ version: 1, timestamp }]);
  expect(await failureOf(get())).toBe("ResourceNotFoundException");
  await update({ state: { reported: { fresh: 1 } } });
  expect(await get()).toEqual({
    state: { reported: { fresh: 1 } },
    metadata: expect.anything(),
    version: 2,
    timestamp,
  });
  expect((await get({ shadowName: undefined })).state).toEqual({ desired: { on: 1 }, delta: { on: 1 } });
});

test("named shadows are listed in pages", async () => {
  const { data, update } = await shadows();
  for (const shadowName of ["c", "a", "b", undefined]) await update({ state: {} }, { shadowName });
  const first = await data.listNamedShadowsForThing({ thingName: "garage", pageSize: 2 });
  const second = await data.listNamedShadowsForThing({ thingName: "garage", nextToken: first.nextToken });
  expect([first.results, second.results, second.nextToken]).toEqual([["a", "b"], ["c"], undefined]);
});

test("an eleventh request in flight gets 429", async () => {
  const { aws } = await shadows({ shadowLatencyMs: 500 });
  const client = await connectThing(await aws.provision("garage"));
  await Promise.all(Array.from({ length: 11 }, () => client.publishAsync(`${PREFIX}/get`, "", { qos: 1 })));
  await aws.idle();
  expect(aws.published(`${PREFIX}/get/rejected`).map(({ code }) => code)).toEqual([
    429,
    ...Array(10).fill(404),
  ]);
});

test("the request rate is shared by a thing's shadows but not by things, and 429 can be forced", async () => {
  const { aws, get } = await shadows({ shadowRequestsPerSecond: 1 });
  const failures = await Promise.all([..."abcdefgh"].map((shadowName) => failureOf(get({ shadowName }))));
  expect(failures).toContain("ThrottlingException");
  expect(await failureOf(get({ thingName: "shed" }))).toBe("ResourceNotFoundException");
  aws.faults.throttle = ({ thing }) => thing === "barn";
  expect(await failureOf(get({ thingName: "barn" }))).toBe("ThrottlingException");
});
