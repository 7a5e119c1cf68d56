import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";

test("the dashboard is three files of under 100 KB compressed, without the model catalogue", () => {
  const names = readdirSync("dist/web").sort();
  const files = names.map((name) => readFileSync(`dist/web/${name}`));
  expect(names).toEqual(["app.css", "app.js", "index.html"]);
  expect(files.reduce((bytes, file) => bytes + gzipSync(file).length, 0)).toBeLessThan(100_000);
  expect(files.some((file) => file.includes("sunssf"))).toBe(false);
});
