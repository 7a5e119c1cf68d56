import type { Credentials } from "./connection.js";

/**
 * Makes a TLS context again only when the credentials change. One holds up to a megabyte that the garbage
 * collector does not see, so a new one for each attempt would pile up during an outage.
 */
export function perCredentials<Context>(
  make: (credentials: Credentials) => Context,
): (credentials: Credentials) => Context {
  let last: { id: string; context: Context } | undefined;
  return ({ cert, key, ca }) => {
    const id = JSON.stringify([cert, key, ca]);
    if (last?.id !== id) last = { id, context: make({ cert, key, ca }) };
    return last.context;
  };
}
