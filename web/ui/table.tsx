import type { VNode } from "preact";

/** Each row starts with its name. */
export function Table({ heading, rows }: { heading: string[]; rows: string[][] }): VNode | null {
  if (rows.length === 0) return null;
  return (
    <table class="table">
      <thead>
        <tr>
          {heading.map((name) => (
            <th key={name}>{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([name, ...cells]) => (
          <tr key={name}>
            <th scope="row">{name}</th>
            {cells.map((cell, at) => (
              <td key={at}>{cell}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
