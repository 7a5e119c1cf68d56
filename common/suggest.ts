function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let line = 0; line < a.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < b.length; column++) {
      const replace = (above[column] ?? 0) + (a[line] === b[column] ? 0 : 1);
      row.push(Math.min(replace, (above[column + 1] ?? 0) + 1, (row[column] ?? 0) + 1));
    }
    above = row;
  }
  return above[b.length] ?? 0;
}

/** The name that a misspelt one most likely meant, if any is near. */
export function suggest(typed: string, names: string[]): string | undefined {
  const wanted = typed.slice(0, 64).toLowerCase();
  return names
    .map((name) => ({ name, distance: editDistance(wanted, name.toLowerCase()) }))
    .filter(
      ({ name, distance }) =>
        distance <= Math.max(2, name.length / 3) ||
        (wanted.length > 3 && name.toLowerCase().startsWith(wanted)),
    )
    .sort((a, b) => a.distance - b.distance)[0]?.name;
}
