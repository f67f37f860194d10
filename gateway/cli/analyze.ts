import { analyze, type Rods, travelTimePs } from '../acclima/analysis.js';
import type { Trace } from '../acclima/trace.js';
import { calibrateRods } from '../acclima/two-point.js';
import { fromCsv } from '../acclima/waveform-csv.js';
import { loadProfiles } from '../profiles/profiles.js';
import { asUsage, GatewayError, UsageError } from '../support/errors.js';
import { printJson, printTable } from '../support/output.js';
import { lengthCm, round } from '../support/quantity.js';
import { readTextFile } from '../support/text-file.js';

const MAX_BYTES = 5_000_000;
/** An Acclima probe has no cable between its pulse and its rods. */
const ACCLIMA_LEAD_PS = 600;

export interface AnalyzeOptions {
  rodLength: string;
  timeOffset?: string;
  knownPermittivity?: string;
  air?: string;
  water?: string;
  waterTemperature?: string;
  column?: string;
  json?: boolean;
}

function numberIn(flag: string, text: string, least: number, most: number): number {
  const value = Number(text.replace(',', '.').trim() || Number.NaN);
  if (!(value >= least && value <= most))
    throw new UsageError(`${flag} must be a number from ${least} to ${most}.`);
  return value;
}

function calibrated(
  { air, water, waterTemperature, timeOffset, knownPermittivity }: AnalyzeOptions,
  lengthCm: number,
  read: (path: string) => Trace,
): Rods | undefined {
  if ((air ?? water ?? waterTemperature) === undefined) return undefined;
  if (air === undefined || water === undefined || waterTemperature === undefined)
    throw new UsageError('--air, --water and --water-temperature go together. Give all three.');
  if ((timeOffset ?? knownPermittivity) !== undefined)
    throw new UsageError(
      '--air and --water find the time offset. Leave out --time-offset and --known-permittivity.',
    );
  const celsius = numberIn('--water-temperature, in °C,', waterTemperature.replace(/ ?°?C$/i, ''), 0, 50);
  return calibrateRods(read(air), read(water), lengthCm, celsius);
}

export function analyzeFile(path: string, options: AnalyzeOptions): void {
  const usual = loadProfiles().find(({ id }) => id === 'acclima-tdr')?.timeOffsetPs;
  const nominal = {
    lengthCm: asUsage('--rod-length', () =>
      numberIn('in centimetres it', String(lengthCm(options.rodLength)), 1, 100),
    ),
    timeOffsetPs: numberIn(
      '--time-offset',
      options.timeOffset?.replace(/ ?ps$/, '') ?? String(usual),
      0,
      200_000,
    ),
  };
  const known =
    options.knownPermittivity === undefined
      ? undefined
      : numberIn('--known-permittivity', options.knownPermittivity, 1, 100);
  const read = (file: string, column?: string): Trace => fromCsv(readTextFile(file, MAX_BYTES), file, column);
  const trace = read(path, options.column);
  const twoPoint = calibrated(options, nominal.lengthCm, read);
  const rods = twoPoint ?? nominal;
  const analysis = analyze(trace, rods, twoPoint || options.timeOffset ? undefined : ACCLIMA_LEAD_PS);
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
    throw new GatewayError(
      'bad-response',
      analysis.reason.includes('usable reflection')
        ? `${analysis.reason} A wrong --rod-length hides it too.`
        : analysis.reason,
    );
  if (options.json) return;
  printTable([
    ...(twoPoint
      ? [["For the probe's entry", `timeOffsetPs: ${rods.timeOffsetPs}, rodLength: ${rods.lengthCm}cm`]]
      : []),
    ['Travel time', `${analysis.travelTimePs} ps`],
    ['Permittivity', `${analysis.permittivity}`],
    ['Water content', `${analysis.vwc} %`],
    ...(calibratedTimeOffsetPs === undefined
      ? []
      : [[`timeOffsetPs for permittivity ${known}`, `${calibratedTimeOffsetPs}`]]),
  ]);
}
