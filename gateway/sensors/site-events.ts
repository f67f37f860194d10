import type { Report } from '../../schemas/payloads.js';
import { about, type Sensor } from './sensor.js';
import { describeCorrection, unapplied } from './settings.js';
import { occupantOf, pointsAt, type Site } from './site.js';

type Event = Parameters<Report>[0];

/** What has become of a sensor since `before`. */
export function eventsSince(before: Site, sensor: Sensor): Event[] {
  const place = before.places.find(({ key }) => key === sensor.place.key);
  const { succeeds } = sensor.place;
  const succeeded =
    succeeds === place?.succeeds ? undefined : before.places.find(({ key }) => key === succeeds);
  const lastProbe = (succeeded ?? place)?.installations.at(-1)?.probe;
  const previous = before.probes.find(({ key }) => key === lastProbe);
  const renamed = place && place.id !== sensor.id ? { previousSensor: place.id } : undefined;
  if (previous && previous.key !== sensor.probe.key)
    return [{ ...replacement(sensor, previous.identity.serial, succeeded?.id), ...renamed }];
  if (!renamed || !place || !occupantOf(place)) return [];
  const message = `${place.id} (serial ${sensor.identity.serial || '(none)'}) is now called ${sensor.id}. Its history follows it.`;
  const doubt = doubtAboutEntry(before, sensor);
  return [
    {
      type: 'sensor-renamed',
      level: doubt ? 'warn' : 'info',
      message: message + doubt,
      ...about(sensor),
      ...renamed,
    },
  ];
}

/** Where two probes have each other's listed address, a new name may have been meant for either. */
function doubtAboutEntry(before: Site, { place, probe }: Sensor): string {
  const { listing, overrides } = place;
  const isListedByOther = before.places.some(
    (other) => other.key !== place.key && other.listing && pointsAt(other.listing, probe),
  );
  return listing && overrides.name === undefined && !pointsAt(listing, probe) && isListedByOther
    ? ` Its entry has address ${listing.entry.address}, but it is at ${probe.address}. If the file's addresses are meant, give both entries their probe's serial.`
    : '';
}

function replacement(sensor: Sensor, previousSerial: string, apartFrom?: string): Event {
  const { id, address, identity, place, settings, calibrations } = sensor;
  const kept = describeCorrection({ ...settings, calibration: calibrations, profile: undefined });
  const dropped = unapplied(place, settings);
  const message = [
    `${id} at address ${address} is now serial ${identity.serial || '(none)'}, in place of serial ${previousSerial || '(none)'}.`,
    kept.length > 0 && `Calibration kept: ${kept.join('; ')}.`,
    dropped.length > 0 && `Not applied, because it was the old probe's own: ${dropped.join('; ')}.`,
    apartFrom &&
      `To continue the old probe's history and zones: sdi12-gateway send replace sensor=${apartFrom} with=${id}`,
  ];
  return {
    type: 'sensor-replaced',
    level: 'warn',
    message: message.filter(Boolean).join(' '),
    ...about(sensor),
    previousSerial,
    calibrationKept: kept,
    calibrationDropped: dropped,
  };
}

export function keysOffer(sensor: Sensor): Event | undefined {
  const keys = sensor.offeredKeys?.join(', ');
  if (keys === undefined) return undefined;
  const message = `${sensor.id} keeps the keys that it has always had, but the gateway now knows it better: ${keys}. To take these, and then change your automations to match: sdi12-gateway send configure sensor=${sensor.id} keys=newest`;
  return { type: 'keys-offered', level: 'info', message, ...about(sensor) };
}
