export type { ClassicShadowOptions, SunbridgeProps } from "./props.js";
export { SunbridgeStack, type SunbridgeStackProps } from "./stack.js";
export { Sunbridge } from "./sunbridge.js";
