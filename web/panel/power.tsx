import type { VNode } from "preact";
import { direction, type Role } from "../ders.js";
import { magnitude, power } from "../format.js";
import { Headline } from "../ui/facts.js";

/** The direction is a word, so that nobody has to know the sign convention. */
export const Power = ({ of, watts }: { of: Role; watts?: number }): VNode => (
  <Headline value={power(magnitude(watts))} caption={direction(of, watts) || "power"} />
);
