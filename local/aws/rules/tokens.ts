import { unsupported } from "../template/unsupported.js";

const TOKEN = /'(?:[^']|'')*'|"[^"]*"|\d+(?:\.\d+)?(?:e[+-]?\d+)?|\w+|<>|[<>]=|\S/gi;

/** A cursor over the words, literals and signs of rule SQL. */
export class Tokens {
  private readonly tokens: string[];
  private at = 0;

  constructor(private readonly sql: string) {
    this.tokens = sql.match(TOKEN) ?? [];
  }

  /** The next token, or "" at the end. */
  peek(): string {
    return this.tokens[this.at] ?? "";
  }

  /** Takes the next token, which must have this form. */
  take(form: RegExp): string {
    if (!form.test(this.peek())) throw this.unknown();
    return this.tokens[this.at++] as string;
  }

  /** Takes the next token if it is this keyword or sign. */
  accept(wanted: string): boolean {
    const found = this.peek().toUpperCase() === wanted;
    if (found) this.at += 1;
    return found;
  }

  expect(wanted: string): void {
    if (!this.accept(wanted)) throw this.unknown();
  }

  takeString(): string {
    const token = this.take(/^(['"]).*\1$/s);
    return token.startsWith("'") ? token.slice(1, -1).replaceAll("''", "'") : token.slice(1, -1);
  }

  /** Items between commas, up to the closing sign. */
  list<T>(close: string, item: () => T): T[] {
    if (this.accept(close)) return [];
    const items = [item()];
    while (this.accept(",")) items.push(item());
    this.expect(close);
    return items;
  }

  unknown(what = `the SQL at ${this.peek() || "the end"}`): Error {
    return unsupported(`${what} in "${this.sql.replace(/\s+/g, " ")}"`);
  }
}
