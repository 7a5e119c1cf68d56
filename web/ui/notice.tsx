import type { ComponentChildren, VNode } from "preact";
import { Icon } from "./icon.js";

export type Tone = "good" | "info" | "warning" | "alarm";

export const toneOfOutcome = (outcome: string): Tone =>
  outcome === "applied" ? "good" : outcome === "refused" || outcome === "failed" ? "alarm" : "warning";

interface Props {
  tone: Tone;
  /** `status` and `alert` are read out when they appear. */
  role?: "status" | "alert";
  children: ComponentChildren;
}

export function Notice({ tone, role, children }: Props): VNode {
  return (
    <div class={`notice ${tone}`} role={role}>
      <Icon name={tone} />
      <div>{children}</div>
    </div>
  );
}

export function Badge({ tone, children }: Props): VNode {
  return (
    <span class={`badge ${tone}`}>
      <Icon name={tone} size={14} />
      {children}
    </span>
  );
}

export const Failure = ({ error }: { error?: string }): VNode | null =>
  error ? (
    <Notice tone="alarm" role="alert">
      {error}
    </Notice>
  ) : null;
