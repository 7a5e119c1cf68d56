import { SunbridgeError } from "../shadow-sunspec/error.js";
import { valueAt } from "./json.js";

export function refuseNewer(stored: unknown, known: number, what: string): void {
  const format = valueAt(stored, "format");
  if (typeof format !== "number" || format <= known) return;
  const problem = `${what} has format ${format}, and this release reads up to ${known}`;
  throw new SunbridgeError("FORMAT_TOO_NEW", problem, "Upgrade Sunbridge");
}
