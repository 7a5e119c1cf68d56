import { readFileSync } from "node:fs";
import { codeOf } from "../../common/error.js";
import { parseObject } from "../../common/json.js";
import { refuseNewer } from "../../common/newer-format.js";
import { replaceFile } from "../../common/node/replace-file.js";
import { diskError, STATE_TOO_NEW } from "./disk.js";
import type { Faults } from "./log.js";

const FORMAT = 1;
/** Seldom, to spare the flash. */
export const SAVE_EVERY_MS = 300_000;

/** What a device must remember across restarts, as one JSON file with a section for each of its parts. */
export class StateFile {
  private readonly loaded: Record<string, unknown>;
  private readonly sections = new Map<string, () => unknown>();
  private saved?: string;

  constructor(
    private readonly path: string,
    private readonly subject: string,
    private readonly faults: Faults,
    ifDamaged = "the totals are taken from the shadow",
  ) {
    let loaded: Record<string, unknown> | undefined;
    try {
      loaded = parseObject(readFileSync(path, "utf8"));
      if (!loaded) faults.raise(subject, "STATE_DAMAGED", `${path} is damaged, so ${ifDamaged}.`);
    } catch (error) {
      if (codeOf(error) !== "ENOENT") faults.raiseError(subject, diskError(path, error));
    }
    refuseNewer(path, loaded?.format, FORMAT, STATE_TOO_NEW);
    this.loaded = loaded ?? {};
  }

  /** Returns what was saved under this name; from now on `current` supplies it. */
  section(name: string, current: () => unknown): unknown {
    this.sections.set(name, current);
    return this.loaded[name];
  }

  /** Whether the state is now safely on disk. */
  save(): boolean {
    const sections = [...this.sections].map(([name, current]) => [name, current()]);
    const text = JSON.stringify({ ...this.loaded, format: FORMAT, ...Object.fromEntries(sections) });
    try {
      if (text !== this.saved) replaceFile(this.path, text);
      this.saved = text;
      this.faults.clear(this.subject);
      return true;
    } catch (error) {
      this.faults.raiseError(this.subject, diskError(this.path, error));
      return false;
    }
  }
}
