import type { VNode } from "preact";
import { isNumber, type Maybe, percent } from "../format.js";

/** A state of charge, as a ring. */
export function Gauge({ fraction, digits = 0 }: { fraction: Maybe; digits?: number }): VNode {
  const text = percent(fraction, digits);
  return (
    <svg class="gauge" viewBox="0 0 100 100" role="img" aria-label={`State of charge: ${text}`}>
      <circle class="track" cx="50" cy="50" r="44" />
      {isNumber(fraction) && fraction > 0 && (
        <circle class="level" cx="50" cy="50" r="44" pathLength={1} stroke-dasharray={`${fraction} 1`} />
      )}
      <text x="50" y="56" class={isNumber(fraction) ? undefined : "unknown"}>
        {text}
      </text>
    </svg>
  );
}
