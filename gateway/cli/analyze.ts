import { analyze, travelTimePs } from '../acclima/analysis.js';
import { fromCsv } from '../acclima/waveform-csv.js';
import { loadProfiles } from '../profiles/profiles.js';
import { asUsage, GatewayError, UsageError } from '../support/errors.js';
import { printJson, printTable } from '../support/output.js';
import { lengthCm, round } from '../support/quantity.js';
import { readTextFile } from '../support/text-file.js';

const MAX_BYTES = 5_000_000;

export interface AnalyzeOptions {
  rodLength: string;
  timeOffset?: string;
  knownPermittivity?: string;
  column?: string;
  json?: boolean;
}

function numberIn(flag: string, text: string, least: number, most: number): number {
  const value = Number(text || Number.NaN);
  if (!(value >= least && value <= most))
    throw new UsageError(`${flag} must be a number from ${least} to ${most}.`);
  return value;
}

export function analyzeFile(path: string, options: AnalyzeOptions): void {
  const usual = loadProfiles().find(({ id }) => id === 'acclima-tdr')?.timeOffsetPs;
  const rods = {
    lengthCm: asUsage('--rod-length', () =>
      numberIn('in centimetres it', String(lengthCm(options.rodLength)), 1, 100),
    ),
    timeOffsetPs: numberIn(
      '--time-offset',
      options.timeOffset?.replace(/ ?ps$/, '') ?? String(usual),
      0,
      20_000,
    ),
  };
  const known =
    options.knownPermittivity === undefined
      ? undefined
      : numberIn('--known-permittivity', options.knownPermittivity, 1, 100);
  const analysis = analyze(fromCsv(readTextFile(path, MAX_BYTES), path, options.column), rods);
  const calibratedTimeOffsetPs =
    known &&
    analysis.tangents &&
    round(analysis.tangents.reflectionPs - travelTimePs(rods.lengthCm, known), 0);
  if ((calibratedTimeOffsetPs ?? 0) < 0)
    throw new GatewayError(
      'bad-response',
      `No time offset gives this trace a permittivity of ${known}; it shows ${analysis.permittivity}. Check the medium and --rod-length.`,
    );
  if (options.json) printJson({ ...analysis, calibratedTimeOffsetPs });
  if (analysis.reason)
    throw new GatewayError('bad-response', `${analysis.reason} A wrong --rod-length hides it too.`);
  if (options.json) return;
  printTable([
    ['Travel time', `${analysis.travelTimePs} ps`],
    ['Permittivity', `${analysis.permittivity}`],
    ['Water content', `${analysis.vwc} %`],
    ...(calibratedTimeOffsetPs === undefined
      ? []
      : [[`timeOffsetPs for permittivity ${known}`, `${calibratedTimeOffsetPs}`]]),
  ]);
}
