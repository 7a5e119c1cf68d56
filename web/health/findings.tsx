import type { VNode } from "preact";
import type { Finding, FindingKind, HealthReport } from "../../protocol/health.js";
import { nameOf } from "../../telemetry/health/samples.js";
import { counted, date } from "../format.js";
import { Card } from "../ui/card.js";
import { Notice } from "../ui/notice.js";

const MOST_NAMED = 3;
const MOST_ENDED_OPEN = 3;

export const FINDING_LABELS: Record<FindingKind, string> = {
  "cell-collapse": "Cell collapse",
  "hot-spot": "Hot spot",
  "weak-cell": "Weak cell",
  "weak-string": "Weak string",
};

const isGrave = ({ kind }: Finding): boolean => kind === "cell-collapse";
export const toneOf = (findings: Finding[]): "alarm" | "warning" =>
  findings.some(isGrave) ? "alarm" : "warning";

/** The gravest first. */
export const standingIn = (report?: HealthReport): Finding[] =>
  (report?.findings ?? [])
    .filter(({ ended }) => ended === undefined)
    .sort((a, b) => Number(isGrave(b)) - Number(isGrave(a)));

function Heading({ kind, since, ended, worsening }: Finding): VNode {
  const course = worsening === undefined ? "" : worsening ? ", worsening" : ", not worsening";
  return (
    <>
      <b>{FINDING_LABELS[kind] ?? kind}</b>{" "}
      {ended === undefined ? `since ${date(since)}${course}` : `from ${date(since)}, ended ${date(ended)}`}
    </>
  );
}

/** The first few standing findings: by name with a `link` to the rest, or else in their sentences. */
export function FindingsNotice({ findings, link }: { findings: Finding[]; link?: string }): VNode | null {
  if (findings.length === 0) return null;
  return (
    <Notice tone={toneOf(findings)} role={link ? "status" : undefined}>
      {findings.slice(0, MOST_NAMED).map((finding, at) => (
        <p key={at}>
          {link ? (
            <>
              <Heading {...finding} />. {nameOf(finding)}. {at === 0 && <a href={link}>See health</a>}
            </>
          ) : (
            finding.text
          )}
        </p>
      ))}
      {findings.length > MOST_NAMED && <p>And {counted(findings.length - MOST_NAMED, "more finding")}.</p>}
    </Notice>
  );
}

const Told = (finding: Finding): VNode => (
  <p>
    <Heading {...finding} />
    <br />
    {finding.text}
  </p>
);

export function FindingsCard({ report }: { report: HealthReport }): VNode {
  const standing = standingIn(report);
  const ended = report.findings.filter((finding) => finding.ended !== undefined).reverse();
  const hasCells = report.days.some(({ cells }) => cells?.length);
  return (
    <Card title="Findings" aside={<small>As of {date(report.until ?? 0)}</small>}>
      {standing.map((finding, at) => (
        <Notice key={at} tone={toneOf([finding])}>
          <Told {...finding} />
        </Notice>
      ))}
      {standing.length === 0 && (
        <p>
          No finding stands.{" "}
          {hasCells ? "A weak cell takes days to show." : "The record has no cells, so none was judged."}
        </p>
      )}
      {ended.length > 0 && (
        <details class="ended" open={ended.length <= MOST_ENDED_OPEN}>
          <summary>{counted(ended.length, "ended finding")}</summary>
          {ended.map((finding, at) => (
            <Told key={at} {...finding} />
          ))}
        </details>
      )}
      <footer>This analysis is no safety device, and does not replace the BMS's protection.</footer>
    </Card>
  );
}
