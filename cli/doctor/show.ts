import { printable } from "../../common/text.js";
import type { Check } from "../../protocol/fleet/examination.js";
import { print } from "../output.js";

export const showCheck = ({ check, verdict, text }: Check): void =>
  print(printable(`${verdict.padEnd(4)}  ${check.padEnd(14)}  ${text}`));
