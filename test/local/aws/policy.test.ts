import fc from "fast-check";
import { expect, test } from "vitest";
import { allows, isLike } from "../../../local/aws/iam/policy.js";
import { RateLimit } from "../../../local/aws/rate-limit.js";
import { allow } from "./fixture.js";

test("wildcards agree with the same pattern as a regular expression", () => {
  const textOf = (characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 6 });
  fc.assert(
    fc.property(textOf("a/#"), textOf("a/#*?"), (text, pattern) => {
      const expression = new RegExp(`^${pattern.replaceAll("*", ".*").replaceAll("?", ".")}$`);
      expect(isLike(text, pattern)).toBe(expression.test(text));
    }),
    { numRuns: 2000 },
  );
});

test("a Deny wins, and a variable that is not set matches nothing", () => {
  const statements = [
    allow("iot:*", "topic/${thing}/*"),
    { Effect: "Deny", Action: "iot:Publish", Resource: "*/secret" },
  ];
  expect(allows(statements, "iot:Publish", "topic/a/b", { thing: "a" })).toBe(true);
  expect(allows(statements, "iot:Publish", "topic/a/secret", { thing: "a" })).toBe(false);
  expect(allows(statements, "iot:Publish", "topic//b", {})).toBe(false);
});

test.for([
  ["StringEquals", undefined, false],
  ["StringEqualsIfExists", undefined, true],
  ["StringNotEquals", undefined, true],
  ["StringNotLike", "a", false],
  ["ForAllValues:StringEquals", ["a", "b"], false],
  ["ForAllValues:StringEquals", [], true],
  ["ForAnyValue:StringEquals", ["a", "b"], true],
])("%s a, given %j", ([operator, value, expected]) => {
  expect(allows([allow("*", "*", { [operator]: { Key: "a" } })], "x:Y", "z", { key: value })).toBe(expected);
});

test("a rate limit allows its burst and then its rate", () => {
  let now = 0;
  const limit = new RateLimit(20, 20, () => now);
  const allowed = () => Array.from({ length: 50 }, () => limit.allows()).filter(Boolean).length;
  const counts = [0, 500, 60_000].map((time) => ((now = time), allowed()));
  expect(counts).toEqual([20, 10, 20]);
});
