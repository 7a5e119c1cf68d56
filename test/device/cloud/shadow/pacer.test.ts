import fc from "fast-check";
import { expect, test } from "vitest";
import { Pacer } from "../../../../device/cloud/shadow/pacer.js";
import { pause } from "../../../../device/host/clock.js";
import { manualClock } from "../../../support/manual-clock.js";

test("whatever is asked, at most 10 requests go in a second and 7 are in flight, and all go", async () => {
  const request = fc.record({
    lane: fc.constantFrom("head", "part"),
    gapMs: fc.nat(100),
    replyMs: fc.nat(2000),
  });
  const property = fc.asyncProperty(fc.array(request, { minLength: 30, maxLength: 60 }), async (requests) => {
    const clock = manualClock();
    const pacer = new Pacer(clock);
    const sentAt = [];
    let inFlight = 0;
    let most = 0;
    for (const { lane, gapMs, replyMs } of requests) {
      await clock.advance(gapMs);
      void pacer.run(
        () => lane,
        async () => {
          sentAt.push(clock.monotonic());
          most = Math.max(most, ++inFlight);
          await pause(clock, replyMs);
          inFlight--;
        },
      );
    }
    await clock.advance(120_000);
    expect(sentAt).toHaveLength(requests.length);
    expect(most).toBeLessThanOrEqual(7);
    expect(sentAt.slice(10).filter((at, index) => at - sentAt[index] <= 1000)).toEqual([]);
  });
  await fc.assert(property, { numRuns: 20 });
});

test("a head goes ahead of a long queue of parts", async () => {
  const clock = manualClock();
  const pacer = new Pacer(clock);
  for (let part = 0; part < 100; part++)
    void pacer.run(
      () => "part",
      async () => {},
    );
  await clock.advance(3000);
  const head = pacer.run(
    () => "head",
    async () => clock.monotonic(),
  );
  await clock.advance(3000);
  expect(await head).toBeLessThan(3120);
});

test("two of a stop's requests pass a spent quota, then commands go before heads, which they cannot starve", async () => {
  const clock = manualClock();
  const pacer = new Pacer(clock);
  const sent = [];
  const ask = (lane, count) => {
    for (let at = 0; at < count; at++)
      void pacer.run(
        () => lane,
        async () => void sent.push(lane),
      );
  };
  ask("head", 12);
  await clock.advance(0);
  ask("command", 30);
  ask("stop", 3);
  await clock.advance(0);
  expect(sent.splice(0)).toEqual([...Array(10).fill("head"), "stop", "stop"]);
  await clock.advance(1040);
  expect(sent).toEqual(["stop", "head", ...Array(8).fill("command")]);
});
