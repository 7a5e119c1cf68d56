import { expect, test } from "vitest";
import { freshnessOf } from "../../client/devices/freshness.js";

test("a device that its agent no longer lists is not live, however recent its reading", () => {
  const statusWith = (devices) =>
    freshnessOf(
      { agent: { state: { reported: { online: true, devices } } }, device: "old", timestamp: 5 },
      5,
    );
  expect(statusWith({ new: "sunspec" })).toMatchObject({ status: "stale", reason: "DEVICE_UNLISTED" });
  expect(statusWith({ old: "sunspec" }).status).toBe("live");
  expect(statusWith(undefined).status).toBe("live");
});
