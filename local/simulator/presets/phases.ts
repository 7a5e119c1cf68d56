/** Three balanced phases. An inverter and a meter both take these names, and each ignores those that it lacks. */
export function phases(watts: number, volts: number, hertz: number): Record<string, number> {
  const points: Record<string, number> = {
    W: watts,
    VA: Math.abs(watts),
    A: watts / volts,
    PhV: volts,
    Hz: hertz,
  };
  for (const [phase, next] of ["AB", "BC", "CA"]) {
    points[`Aph${phase}`] = watts / volts / 3;
    points[`Wph${phase}`] = watts / 3;
    points[`PhVph${phase}`] = volts;
    points[`PPVph${phase}${next}`] = points[`PhVph${phase}${next}`] = volts * Math.sqrt(3);
  }
  return points;
}
