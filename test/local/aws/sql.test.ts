import { expect, test } from "vitest";
import { matchesFilter } from "../../../local/aws/iot/topics.js";
import { compileSql, compileSubstitution } from "../../../local/aws/rules/sql.js";

const input = {
  topic: "$aws/things/garage/shadow/name/sunspec_a/update/documents",
  json: { a: { b: 2, "c-d": 3, list: [4, 5] }, same: { x: 1 }, also: { x: 1 }, none: null },
  clientId: "garage",
  receivedAt: 99,
};

test.for([
  ["topic(3)", "garage"],
  ["topic(9)", undefined],
  ["timestamp()", 99],
  ["clientid()", "garage"],
  ["a.list[1] + 2 * -a.b", 1],
  ["get(a, 'c-d')", 3],
  ["a.constructor", undefined],
  ["startswith(topic(6), 'sunspec_')", true],
  ["startswith(none, 'n')", undefined],
  ["regexp_matches(topic(6), '^sunspec_[a-z0-9-]+$')", true],
  ["regexp_matches('a', '(')", undefined],
  ["isNull(none) AND isUndefined(none.x) and NOT isNull(gone)", true],
  ["same = also", true],
  ["a.b = '2'", false],
  ["a.b <> gone", undefined],
  ["a.b >= '2'", true],
  ["true OR gone = 1", undefined],
  ["true OR false AND false", true],
  ["'it''s'", "it's"],
  ["NOT (a.b = 2)", false],
  [`{'on': false, "at": [a.b]}`, { on: false, at: [2] }],
])("%s", ([expression, expected]) => {
  expect(compileSql(`SELECT ${expression} AS v FROM 'a'`).select(input)).toEqual({ v: expected });
});

test("SELECT names a path by its last part, keeps null, omits Undefined and spreads *", () => {
  expect(compileSql("SELECT a.b, none, gone").select(input)).toStrictEqual({ b: 2, none: null });
  expect(compileSql("SELECT *, 1 AS one FROM '#'").select(input)).toEqual({ ...input.json, one: 1 });
  expect(compileSql("SELECT 1 AS one, * FROM '#'").select(input)).toEqual({ ...input.json, one: 1 });
});

test("WHERE acts only on true, and cannot see an alias", () => {
  const passes = (condition) => compileSql(`SELECT a.b AS v FROM '#' WHERE ${condition}`).where(input);
  expect(["a.b = 2", "v = 2", "a.b", "NOT (gone = 1)"].map(passes)).toEqual([true, false, false, false]);
});

test.for([
  "SELECT md5(a) AS v",
  "SELECT topic(1, 2) AS v",
  "SELECT topic(1) FROM 'a'",
  "SELECT (SELECT b FROM a) AS v",
  "SELECT CASE a.b WHEN 1 THEN 1 ELSE 0 END AS v",
  "SELECT * FROM 'a' WHERE isUndefined(a = b)",
  "SELECT * FROM a",
  "SELECT * FROM 'a' WHERE a != 1",
  "SELECT * FROM 'a' WHERE",
  "SELECT * FROM 'a",
])("refuses %s", (sql) => {
  expect(() => compileSql(sql)).toThrow(/^STAND_IN_UNSUPPORTED: .*SELECT/);
});

test("substitution", () => {
  expect(compileSubstitution("$$aws/things/${topic(3)}/${a.b}")(input)).toBe("$aws/things/garage/2");
  expect(compileSubstitution("a/${gone}")(input)).toBeUndefined();
});

test.for([
  ["a/b", "a/+", true],
  ["a", "a/#", true],
  ["a/b/c", "a/+", false],
  ["a", "a/+", false],
  ["$aws/things", "#", false],
])("topic %s and filter %s", ([topic, filter, expected]) => {
  expect(matchesFilter(topic, filter)).toBe(expected);
});
