import { isDeepStrictEqual } from 'node:util';
import type { Calibration } from '../../schemas/calibration.js';
import type { SensorEntry } from '../../schemas/config.js';
import { type Correction, hasSerial, type Overrides, type Place, type Probe } from './site.js';

// The one place where the file's settings, remote ones and a probe's own are merged.

export type OverrideChanges = { [K in keyof Overrides]?: Overrides[K] | null };

const isOwn = ({ type }: Calibration): boolean => type === 'gain-offset';
const correctsWater = (each: Calibration): boolean =>
  each.type === 'gain-offset' && /^vwc/.test(each.field ?? 'vwc');

/** As written for the place, whichever probe is in it. A remote setting wins over the file's. */
export function writtenFor({ listing, overrides }: Place): SensorEntry {
  return { ...listing?.entry, ...overrides };
}

export const CORRECTION_PARTS = ['calibration', 'timeOffsetPs', 'rodLength'] as const;

/** The part of a place's settings that holds for one probe only. */
export function correctionIn(place: Place): Correction {
  const { calibration = [], timeOffsetPs, rodLength } = writtenFor(place);
  const own = [calibration].flat().filter(isOwn);
  return { calibration: own.length > 0 ? own : undefined, timeOffsetPs, rodLength };
}

/** Whether a part of the correction that is written for a place was meant for this probe. */
export function isMeantFor(place: Place, probe: Probe, part: keyof Correction): boolean {
  const written = correctionIn(place)[part];
  return (
    written !== undefined &&
    (place.correctionFor === 'installed' ||
      !!place.newlyWritten?.includes(part) ||
      hasSerial(probe.identity, place.listing?.entry.serial) ||
      isDeepStrictEqual(written, probe.correction?.[part]))
  );
}

/** The settings in force. */
export function settingsOf(place: Place, probe: Probe): SensorEntry {
  const written = writtenFor(place);
  const own = probe.correction?.calibration ?? [];
  const calibration = isMeantFor(place, probe, 'calibration')
    ? written.calibration
    : [
        ...own.filter((each) => !correctsWater(each)),
        ...[written.calibration ?? []].flat().filter((each) => !isOwn(each)),
        ...own.filter(correctsWater),
      ];
  const { timeOffsetPs } = isMeantFor(place, probe, 'timeOffsetPs') ? written : (probe.correction ?? {});
  const { rodLength } = isMeantFor(place, probe, 'rodLength') ? written : (probe.correction ?? {});
  return { ...written, calibration, timeOffsetPs, rodLength };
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
