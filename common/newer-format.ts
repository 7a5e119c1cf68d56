import { SunbridgeError } from "./error.js";

/** How a newer format is refused. The codes differ by what is stored, and programs branch on them. */
export interface Refusal {
  code?: string;
  fix?: string;
  kind?: typeof SunbridgeError;
}

/** Stops this release before it can misread or spoil what a later one wrote. */
export function refuseNewer(what: string, format: unknown, known: number, refusal: Refusal = {}): void {
  if (typeof format !== "number" || format <= known) return;
  const { code = "FORMAT_TOO_NEW", fix = "Upgrade Sunbridge", kind = SunbridgeError } = refusal;
  throw new kind(code, `${what} has format ${format}, and this release reads up to ${known}`, fix);
}
