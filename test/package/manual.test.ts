import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

const GENERATED = /^(node_modules|dist|release|coverage|cdk\.out|\.(?!ci$).*)$/;

const filesIn = (folder: string): string[] =>
  readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !GENERATED.test(name))
    .flatMap((entry) => (entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name)));

const files = filesIn(".");
const pages = files.filter((file) => /^(README|CONTRIBUTING|docs\/.*)\.md$/.test(file));

const prose = (page: string) => readFileSync(page, "utf8").replace(/^ *```.*?^ *```/gms, "");

/** The anchors that GitHub gives a page's headings. */
const anchors = (page: string) =>
  [...prose(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );

function resolves(page: string, link: string): boolean {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(page), path) : page;
  return existsSync(target) && (!anchor || anchors(target).includes(anchor));
}

test("every relative link and anchor in the manual resolves", () => {
  expect(pages).toContain("README.md");
  const broken = pages.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)]
      .filter(([, link]) => !resolves(page, link))
      .map(([, link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("every page that the source names exists", () => {
  const missing = files
    .filter((file) => /\.([cm]?[jt]s|html|sh)$|^\.ci\//.test(file))
    .flatMap((file) =>
      [...readFileSync(file, "utf8").matchAll(/(?<![\w/])docs\/[\w/-]+\.md/g)]
        .filter(([page]) => !existsSync(page))
        .map(([page]) => `${file}: ${page}`),
    );
  expect(missing).toEqual([]);
});
