import { SunbridgeError } from "../../../common/error.js";

/** The template asks for something that the stand-in cannot run, so passing on it would prove nothing. */
export const unsupported = (what: string): SunbridgeError =>
  new SunbridgeError(
    "STAND_IN_UNSUPPORTED",
    `the stand-in does not know ${what}`,
    "Take it out of the template, or add it to local/aws",
  );

/** The template would not deploy. */
export const invalidTemplate = (problem: string): SunbridgeError =>
  new SunbridgeError("STAND_IN_TEMPLATE", problem, "Correct the stack and build it again");
