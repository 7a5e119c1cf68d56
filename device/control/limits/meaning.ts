/** What a writable number stands for. Units say most of it, but the standard leaves some out and gets some wrong. */
import type { PointDefinition } from "../../../shadow-sunspec/catalogue/definition.js";

const FIRST_VENDOR_MODEL = 64000;

/** The first row that matches `<model>.<name> <units>` decides. */
const STANDARD = [
  [/^704\.WSet(Rvrt)? /, "signedWatts"],
  [/\.WCha\w+ W$/, "chargeWatts"],
  [/\.WDisCha\w+ W$/, "dischargeWatts"],
  [/ W$/, "outputWatts"],
  [/\.VACha\w+ VA$/, "chargeVoltAmps"],
  [/\.VADisCha\w+ VA$/, "dischargeVoltAmps"],
  [/ VA$/, "voltAmps"],
  [/^704\.\w+ Var$/, "signedVars"],
  [/\.VarMaxInj /, "injectedVars"],
  [/\.VarMaxAbs /, "absorbedVars"],
  [/ var$/i, "vars"],
  [/ A$/, "amps"],
  [/\.VRefOfs /, "voltOffset"],
  [/ V$/, "volts"],
  [/\.(HzStr|HzStop|WRef\w+Hz|Db[OU]f) /, "hertzOffset"],
  [/ Hz$/, "hertz"],
  [/^(123\.OutPFSet|121\.PFMinQ\d|704\.PF|702\.PF\w+) /, "ratedPowerFactor"],
  [/^702\.\w+PF /, "powerFactor"],
  [/^(126\.VAr|13[124]\.W)\d+ | (DeptRef|WMaxPct|VarPct)$|^711\.PMin /, "powerShare"],
  [/^(123|704)\.\w+Pct(Rvrt)? |^124\.(In|Out)WRte /, "powerShare"],
  [/ (% VRef|VNomPct)$|^703\.ESV/, "voltShare"],
  [/\.(ActCrv|AdptCrvReq|RvrtCrv) /, "curve"],
  [/\.(AdptCtlReq|RvrtCtl) /, "control"],
  [/\.ActPts? /, "curvePoints"],
  [/^1\.DA /, "unitId"],
] as const;

/** These hold in a vendor's model too, where volts, amps and hertz could be of anything. */
const ANYWHERE = [
  [/ cos\(\)$/, "powerFactor"],
  [/ (W|VA|var)$/i, "vendorPower"],
  [/ Degrees$/, "angle"],
  [/ (Pct|%(?!.*(VRef|\/|dV|WGra)).*)$/, "share"],
] as const;

export type Meaning = (typeof STANDARD | typeof ANYWHERE)[number][1];

/** Undefined where any value of the point's type makes sense: times, rates, gains, names and addresses. */
export function meaningOf(id: number, { name, units = "" }: PointDefinition): Meaning | undefined {
  const rows = id < FIRST_VENDOR_MODEL ? [...STANDARD, ...ANYWHERE] : ANYWHERE;
  return rows.find(([pattern]) => pattern.test(`${id}.${name} ${units}`))?.[1];
}

/** Whether it sets or limits a flow of power. */
export const isPower = (id: number, point: PointDefinition): boolean =>
  /watts|amps|vars|powerShare|vendorPower/i.test(meaningOf(id, point) ?? "");
