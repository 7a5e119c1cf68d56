import type { VNode } from "preact";
import { Failure } from "./notice.js";

/** In the place of what has not loaded. */
export const Waiting = ({ error }: { error?: string }): VNode =>
  error ? <Failure error={error} /> : <p class="muted">Loading…</p>;
