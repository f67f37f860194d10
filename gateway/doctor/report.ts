import type { Finding } from './finding.js';

/** So few findings are read at a glance. */
const MOST_UNFOLDED = 16;

/** A summary, then what is wrong with its cure, then what is fine. */
export function reportOf(findings: Finding[], unfolded: boolean): string[] {
  const [failed = [], doubtful = [], fine = []] = ['fail', 'warn', 'ok'].map((wanted) =>
    findings.filter(({ level }) => level === wanted),
  );
  const counts = [`${failed.length} failed`, `${doubtful.length} with a warning`, `${fine.length} fine`].join(
    ', ',
  );
  const linesOf = (finding: Finding): string[] => [
    `${finding.level.toUpperCase().padEnd(4)}  ${finding.subject}: ${finding.message}`,
    ...(finding.level === 'ok' ? [] : [`      → ${finding.cure}`]),
  ];
  const isFolded = !unfolded && fine.length > MOST_UNFOLDED;
  return [
    failed.length + doubtful.length === 0
      ? `All ${fine.length} checks are fine.`
      : `Of ${findings.length} checks: ${counts}.`,
    ...[...failed, ...doubtful, ...(isFolded ? [] : fine)].flatMap(linesOf),
    ...(isFolded ? ['Add --all to see the checks that are fine.'] : []),
  ];
}
