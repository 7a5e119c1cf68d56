import type { VNode } from "preact";
import { UNKNOWN } from "../format.js";

export function Facts({ facts }: { facts: Record<string, string> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(facts).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd class={value === UNKNOWN ? "unknown" : undefined}>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A figure in large type. */
export function Headline({ value, caption }: { value: string; caption: string }): VNode {
  return (
    <p class="headline">
      <strong class={value === UNKNOWN ? "unknown" : undefined}>{value}</strong> <span>{caption}</span>
    </p>
  );
}
