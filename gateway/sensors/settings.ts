import { isDeepStrictEqual } from 'node:util';
import type { Calibration } from '../../schemas/calibration.js';
import type { SensorEntry } from '../../schemas/config.js';
import { describeCalibration, type GainOffset, inFull } from '../profiles/calibration.js';
import { type Correction, hasSerial, type Overrides, type Place, type Probe } from './site.js';

// The one place where the file's settings, remote ones and a probe's own are merged.

export type OverrideChanges = { [K in keyof Overrides]?: Overrides[K] | null };

const isOwn = (each: Calibration): each is GainOffset => each.type === 'gain-offset';
const correctsWater = (each: Calibration): boolean => isOwn(each) && /^vwc/.test(inFull(each).field);

/** As written for the place, whichever probe is in it. A remote setting wins over the file's. */
export function writtenFor({ listing, overrides }: Place): SensorEntry {
  return { ...listing?.entry, ...overrides };
}

export const CORRECTION_PARTS = ['calibration', 'timeOffsetPs', 'rodLength', 'profile'] as const;
/** These tell what kind of probe it is, so an entry that has its serial may repeat those of an earlier one. */
const PARTS_OF_A_KIND: (keyof Correction)[] = ['rodLength', 'profile'];

/** Whether a list has this gain and offset, however its defaults are written. */
export function includes(list: Calibration[] | undefined, item: Calibration): boolean {
  return isOwn(item) && !!list?.filter(isOwn).some((each) => isDeepStrictEqual(inFull(each), inFull(item)));
}

export function ownCalibrationIn(place: Place): Calibration[] {
  return [writtenFor(place).calibration ?? []].flat().filter(isOwn);
}

/** The part of a place's settings that holds for one probe only. */
export function correctionIn(place: Place): Correction {
  const { timeOffsetPs, rodLength, profile } = writtenFor(place);
  const own = ownCalibrationIn(place).filter((item) => !includes(place.disowned, item));
  return { calibration: own.length > 0 ? own : undefined, timeOffsetPs, rodLength, profile };
}

/** Whether a part of the correction that is written for a place was meant for this probe. */
export function isMeantFor(place: Place, probe: Probe, part: keyof Correction): boolean {
  const written = correctionIn(place)[part];
  return (
    written !== undefined &&
    (place.correctionFor === 'installed' ||
      !!place.newlyWritten?.includes(part) ||
      (PARTS_OF_A_KIND.includes(part) && hasSerial(probe.identity, place.listing?.entry.serial)) ||
      isDeepStrictEqual(written, probe.correction?.[part]))
  );
}

/** The settings in force. */
export function settingsOf(place: Place, probe: Probe): SensorEntry {
  const written = writtenFor(place);
  const [listed, own] = [[written.calibration ?? []].flat(), probe.correction?.calibration ?? []];
  const calibration = isMeantFor(place, probe, 'calibration')
    ? listed.filter((item) => !includes(place.disowned, item))
    : [
        ...own.filter((each) => !correctsWater(each)),
        ...listed.filter((each) => !isOwn(each)),
        ...own.filter(correctsWater),
      ];
  const from = (part: keyof Correction): Correction =>
    isMeantFor(place, probe, part) ? correctionIn(place) : (probe.correction ?? {});
  const [{ timeOffsetPs }, { rodLength }, { profile }] = [
    from('timeOffsetPs'),
    from('rodLength'),
    from('profile'),
  ];
  return { ...written, calibration, timeOffsetPs, rodLength, profile };
}

export function describeCorrection({
  calibration = [],
  timeOffsetPs,
  rodLength,
  profile,
}: Correction): string[] {
  return [
    ...calibration.map(describeCalibration),
    ...Object.entries({ timeOffsetPs, rodLength, profile }).flatMap(([key, value]) =>
      value === undefined ? [] : `${key}=${value}`,
    ),
  ];
}

/** What is written for a place and does not apply, because it was an earlier probe's. */
export function unapplied(place: Place, settings: SensorEntry): string[] {
  const describe = ({ calibration = [], ...others }: SensorEntry): string[] =>
    describeCorrection({ ...others, calibration: [calibration].flat() });
  const inForce = describe(settings);
  return describe(writtenFor(place)).filter((each) => !inForce.includes(each));
}

/** The file's values that a remote setting keeps from applying. */
export function hiddenSettings({ listing, overrides }: Place): Overrides {
  return Object.fromEntries(
    Object.entries(listing?.entry ?? {}).filter(
      ([key, value]) => key in overrides && !isDeepStrictEqual(value, overrides[key as keyof Overrides]),
    ),
  );
}

/** `null` gives a setting back to the file. */
export function withChanges(overrides: Overrides, changes: OverrideChanges): Overrides {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    Object.entries({ ...overrides, ...Object.fromEntries(given) }).filter(([, value]) => value !== null),
  );
}
