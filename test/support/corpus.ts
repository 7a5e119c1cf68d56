import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe } from "vitest";

const corpus = process.env.SUNBRIDGE_CORPUS;

/** Tests that need the reference corpus. Call the readers below only inside tests, or guard with `corpusFiles`. */
export const describeWithCorpus = describe.skipIf(!corpus);
export const corpusPath = (...path) => resolve(join(corpus ?? "", ...path));
export const corpusJson = (...path) => JSON.parse(readFileSync(corpusPath(...path), "utf8"));
export const corpusFiles = (folder) => (corpus ? readdirSync(corpusPath(folder)) : ["(no corpus)"]);
