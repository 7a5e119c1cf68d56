import { messageOf, SunbridgeError } from "../../common/error.js";
import type { Check } from "../../protocol/fleet/examination.js";

/** The outcome of one check. `skip` means that it could not be made. */
export type Finding = Omit<Check, "check">;

export const ok = (text: string): Finding => ({ verdict: "ok", text });
export const warn = (text: string): Finding => ({ verdict: "warn", text });
export const fail = (text: string): Finding => ({ verdict: "FAIL", text });
export const skip = (text: string): Finding => ({ verdict: "skip", text });

export const byProfile = (profile: string | undefined): string =>
  profile ? ` with the profile ${profile}` : "";

export const failure = (error: unknown): Finding =>
  fail(
    error instanceof SunbridgeError ? `${error.problem}. ${error.fix}. [${error.code}]` : messageOf(error),
  );

/** The checks that need the network. They are made afresh, or answered by a running agent. */
export interface LiveChecks {
  /** Undefined where AWS's clock was not seen. */
  clock: Promise<Finding | undefined>;
  devices: [name: string, Promise<Finding>][];
  dispatch: [name: string, Promise<Finding>][];
  tls: Promise<Finding>;
  shadows: Promise<Finding>;
}
