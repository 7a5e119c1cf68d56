import type { VNode } from "preact";
import { DERS, direction, type Role } from "../ders.js";
import { isNumber, magnitude, power } from "../format.js";
import { Icon } from "../ui/icon.js";

/** Watts with Sourceful's signs, for each thing that the site has; undefined where they are not known. */
export type Flows = Map<Role, number | undefined>;

const HUB = { x: 170, y: 168 };
const RADIUS = 27;

interface Place {
  x: number;
  y: number;
  textY: number;
}

const PLACES: Record<Role, Place> = {
  pv: { x: 170, y: 80, textY: -66 },
  meter: { x: 50, y: 140, textY: -66 },
  load: { x: 290, y: 140, textY: -66 },
  battery: { x: 92, y: 240, textY: 45 },
  charger: { x: 248, y: 240, textY: 45 },
};

/** A battery or a charger that has the bottom row to itself stands in the middle. */
function placeOf(role: Role, flows: Flows): Place {
  const place = PLACES[role];
  const isAlone = place.y > HUB.y && !(flows.has("battery") && flows.has("charger"));
  return isAlone ? { ...place, x: HUB.x, y: place.y + 4 } : place;
}

function Branch({ role, watts, x, y, textY }: Place & { role: Role; watts?: number }): VNode {
  const angle = (Math.atan2(y - HUB.y, x - HUB.x) * 180) / Math.PI;
  const length = Math.hypot(x - HUB.x, y - HUB.y) - RADIUS;
  // Only the meter counts what comes into the site as positive.
  const outward = Math.sign(watts ?? 0) * (role === "meter" ? -1 : 1);
  const [from, to] = outward > 0 ? [8, length - 4] : [length - 4, 8];
  return (
    <g class={`branch ${role} ${isNumber(watts) ? "" : "unknown"}`} role="listitem">
      <g transform={`translate(${HUB.x} ${HUB.y}) rotate(${angle})`}>
        <path class={outward ? "wire moving" : "wire"} d={`M${from} 0H${to}`} />
        {outward !== 0 && (
          <path class="arrow" d={`M${length / 2 + 2 + outward * 7} 0l${-outward * 12} -7v14z`} />
        )}
      </g>
      <circle cx={x} cy={y} r={RADIUS} />
      <Icon name={role} x={x - 14} y={y - 14} size={28} />
      <text x={x} y={y + textY} class="name">
        {DERS[role].label}
      </text>{" "}
      <text x={x} y={y + textY + 18} class="value">
        {power(magnitude(watts))}
      </text>{" "}
      <text x={x} y={y + textY + 32} class="verb">
        {direction(role, watts)}
      </text>
    </g>
  );
}

export function Flow({ flows }: { flows: Flows }): VNode {
  const top = flows.has("pv") ? 0 : 56;
  const bottom = flows.has("battery") || flows.has("charger") ? 326 : 184;
  return (
    <svg class="flow" viewBox={`0 ${top} 340 ${bottom - top}`} role="list" aria-label="Power flow">
      {[...flows].map(([role, watts]) => (
        <Branch key={role} role={role} watts={watts} {...placeOf(role, flows)} />
      ))}
      <circle class="hub" cx={HUB.x} cy={HUB.y} r={5} />
    </svg>
  );
}
