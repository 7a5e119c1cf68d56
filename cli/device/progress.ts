import { tell } from "../output.js";

const CLEAR_LINE = "\r\x1b[K";
const TERMINAL_EVERY_MS = 100;
const LOG_EVERY_MS = 3000;

/** A status on stderr, once work has taken long enough to need one. A terminal gets one line, rewritten. */
export class ProgressLine {
  readonly #onTerminal = process.stderr.isTTY;
  #shownAt = performance.now();

  show(text: string): void {
    if (performance.now() - this.#shownAt < (this.#onTerminal ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) return;
    this.#shownAt = performance.now();
    if (this.#onTerminal) process.stderr.write(CLEAR_LINE + text);
    else tell(text);
  }

  clear(): void {
    if (this.#onTerminal) process.stderr.write(CLEAR_LINE);
  }
}
