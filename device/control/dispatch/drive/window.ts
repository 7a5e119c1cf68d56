/** Model 124: discharge stays from −`InWRte` to `OutWRte`, in percent of `WChaMax`. A window of no width pins it. */
import type { Method } from "./method.js";
import type { Registers } from "./registers.js";

/** Each bound's bit in `StorCtl_Mod`. */
const BITS = { InWRte: 1, OutWRte: 2 };
const BOUNDS = ["InWRte", "OutWRte"] as const;
const BOTH = BITS.InWRte | BITS.OutWRte;
const GRID = 1;
const TIMER = "InOutWRte_RvrtTms";
const WRITTEN = ["StorCtl_Mod", ...BOUNDS, "ChaGriSet", TIMER];

const read = (now: Registers, name: string): number => now.get(name) ?? 0;
const shareOf = (now: Registers, watts: number): number => (watts * 100) / read(now, "WChaMax");
const wideOpen = (now: Registers): number => Math.min(100, now.most("OutWRte"));

/** A device may ignore or refuse a write that leaves the window inside out, so none does. */
function moveWindow(now: Registers, inward = read(now, "InWRte"), outward = read(now, "OutWRte")): void {
  if (outward + read(now, "InWRte") < 0) {
    if (inward + read(now, "OutWRte") < 0) now.set("OutWRte", wideOpen(now));
    now.set("InWRte", inward);
  }
  now.set("OutWRte", outward);
  now.set("InWRte", inward);
}

/** A bound above 0 with no timer is a lasting limit. Any other in force stops or forces the battery, or is on loan. */
function taken(now: Registers): string | undefined {
  const bound = BOUNDS.find(
    (name) => read(now, "StorCtl_Mod") & BITS[name] && (read(now, name) <= 0 || read(now, TIMER) > 0),
  );
  return bound && `124.StorCtl_Mod is ${read(now, "StorCtl_Mod")}, with ${bound} at ${read(now, bound)} %`;
}

export const window: Method = {
  model: 124,
  switch: "StorCtl_Mod",
  timer: TIMER,
  written: WRITTEN,
  related: ["WChaMax", "InOutWRte_WinTms", "InOutWRte_RmpTms"],

  lacks: (now) =>
    ["StorCtl_Mod", ...BOUNDS].find((name) => !now.has(name)) ?? (now.get("WChaMax") ? undefined : "WChaMax"),

  hasTimer: (now) => now.has(TIMER),

  reach: (now) => ({ name: "124.WChaMax", value: (read(now, "WChaMax") * wideOpen(now)) / 100 }),

  taken,

  displaced(found, now, watts) {
    const name = watts > 0 ? "InWRte" : "OutWRte";
    const value = (read(now, "WChaMax") * (found[name] ?? 100)) / 100;
    return (found.StorCtl_Mod ?? 0) & BITS[name]
      ? { name: `124.${name}, as it was found`, value }
      : undefined;
  },

  found(now) {
    const found = now.settings(WRITTEN);
    if (taken(now)) found.StorCtl_Mod = 0;
    // A window that is inside out could not be written back.
    if (read(now, "InWRte") + read(now, "OutWRte") < 0)
      for (const name of BOUNDS) if (read(now, name) < 0) found[name] = wideOpen(now);
    return found;
  },

  holds: (now, _, watts) =>
    now.holds("StorCtl_Mod", BOTH) &&
    now.holds("InWRte", shareOf(now, watts)) &&
    now.holds("OutWRte", -shareOf(now, watts)) &&
    (watts <= 0 || now.holds("ChaGriSet", GRID)),

  drive(now, _, watts, seconds) {
    now.set(TIMER, seconds);
    moveWindow(now, shareOf(now, watts), -shareOf(now, watts));
    if (watts > 0) now.set("ChaGriSet", GRID);
    now.set("StorCtl_Mod", BOTH);
  },

  fed: () => "OutWRte",

  restore(now, found) {
    now.set("StorCtl_Mod", found.StorCtl_Mod);
    moveWindow(now, found.InWRte, found.OutWRte);
    now.set("ChaGriSet", found.ChaGriSet);
    now.set(TIMER, found[TIMER]);
  },
};
