/** A failure that a user can act on. Branch on `code`; the message is one line naming cause and fix. */
export class SunbridgeError extends Error {
  override readonly name: string = "SunbridgeError";

  constructor(
    readonly code: string,
    readonly problem: string,
    readonly fix: string,
    options?: ErrorOptions,
  ) {
    super(`${code}: ${problem}. ${fix}.`, options);
  }
}

/** A wrong argument or config, as opposed to a failure at run time. The command line exits 2 on it. */
export class UsageError extends SunbridgeError {
  override readonly name: string = "UsageError";
}

/** The message of anything thrown. */
export function messageOf(thrown: unknown): string {
  const message = (thrown as { message?: unknown } | null)?.message;
  return typeof message === "string" && message !== "" ? message : (codeOf(thrown) ?? String(thrown));
}

/** The `code` of a Sunbridge or Node error. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}

/** What went wrong, without a Sunbridge error's code or fix. */
export const problemOf = (thrown: unknown): string =>
  thrown instanceof SunbridgeError ? thrown.problem : messageOf(thrown);

/** The problem and its fix, for where the code is shown apart. */
export const explanationOf = (thrown: unknown): string =>
  thrown instanceof SunbridgeError ? `${thrown.problem}. ${thrown.fix}.` : messageOf(thrown);
