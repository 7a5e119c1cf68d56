import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { SunbridgeError } from "../../../common/error.js";
import { parseJson } from "../../../common/json.js";
import { replaceFile } from "../../../common/node/replace-file.js";

const MIN_BYTES_BETWEEN_REWRITES = 4 * 1024 * 1024;

/**
 * A map that outlives the process. Each change appends a line, `[key, value]` or `[key]` for a removal,
 * and the file is rewritten once most of it is out of date.
 */
export class Journal<T> {
  private readonly items = new Map<string, T>();
  private bytesUntilRewrite = 0;

  constructor(private readonly path: string) {
    if (existsSync(path)) this.load();
    this.rewrite();
  }

  get(key: string): T | undefined {
    return this.items.get(key);
  }

  entries(): [string, T][] {
    return [...this.items];
  }

  values(): T[] {
    return [...this.items.values()];
  }

  set(key: string, value: T): void {
    this.items.set(key, value);
    this.append([key, value]);
  }

  delete(key: string): void {
    if (this.items.delete(key)) this.append([key]);
  }

  private load(): void {
    // What follows the last line break is a write that a crash cut short.
    const lines = readFileSync(this.path, "utf8").split("\n").slice(0, -1);
    for (const [index, line] of lines.entries()) {
      const change = parseJson(line);
      if (!Array.isArray(change) || typeof change[0] !== "string") {
        const problem = `line ${index + 1} of ${this.path} is damaged`;
        throw new SunbridgeError("STAND_IN_DAMAGED", problem, "Remove that line, or use a new folder");
      }
      if (change.length === 1) this.items.delete(change[0]);
      else this.items.set(change[0], change[1] as T);
    }
  }

  private append(change: [string, T?]): void {
    const line = `${JSON.stringify(change)}\n`;
    appendFileSync(this.path, line);
    this.bytesUntilRewrite -= line.length;
    if (this.bytesUntilRewrite < 0) this.rewrite();
  }

  private rewrite(): void {
    const lines = this.entries().map((entry) => `${JSON.stringify(entry)}\n`);
    const content = lines.join("");
    replaceFile(this.path, content);
    this.bytesUntilRewrite = Math.max(MIN_BYTES_BETWEEN_REWRITES, 4 * content.length);
  }
}
