import type { VNode } from "preact";
import { Icon } from "./icon.js";

export const Brand = (): VNode => (
  <span class="brand">
    <Icon name="logo" size={26} /> Sunbridge
  </span>
);
