import { isDeepStrictEqual } from 'node:util';
import { CORRECTION_PARTS, correctionIn, includes, isMeantFor, ownCalibrationIn } from './settings.js';
import { type Correction, type Place, type Probe, probeIn, type Site } from './site.js';

// A correction is written in a place's settings, and belongs to one probe. These steps of the rules tell to which.

/** Numbers that an earlier probe of the place had are that probe's, however they come back. */
function othersCorrections(site: Site, place: Place, probe: Probe | undefined): Correction[] {
  const lineage = new Set([place]);
  for (const { succeeds } of lineage)
    for (const earlier of site.places.filter(({ key }) => key === succeeds)) lineage.add(earlier);
  const installed = [...lineage].flatMap(({ installations }) => installations.map((each) => each.probe));
  return site.probes
    .filter((other) => other !== probe && installed.includes(other.key))
    .flatMap(({ correction = {}, formerCorrection = {} }) => [correction, formerCorrection]);
}

/** A list may have been added to, so each of its items is judged alone. */
function disownOthers(site: Site, place: Place, probe: Probe | undefined): void {
  const own = probe?.correction?.calibration;
  const unclaimed = ownCalibrationIn(place).filter((item) => !includes(own, item));
  const others = unclaimed.length > 0 ? othersCorrections(site, place, probe) : [];
  const disowned = unclaimed.filter((item) => others.some(({ calibration }) => includes(calibration, item)));
  if (!isDeepStrictEqual(disowned, place.disowned ?? [])) place.disowned = disowned;
}

/** Runs a change of settings. New numbers are for the probe that answers next, which need not be the one on record. */
export function followingCorrections(site: Site, change: () => void): void {
  const before = new Map(site.places.map((place) => [place, correctionIn(place)]));
  change();
  for (const place of site.places.filter(({ correctionFor }) => !correctionFor)) {
    const probe = probeIn(site, place);
    disownOthers(site, place, probe);
    for (const part of CORRECTION_PARTS) {
      const [was, is] = [before.get(place)?.[part], correctionIn(place)[part]];
      if (isDeepStrictEqual(was, is)) continue;
      const isNew =
        is !== undefined &&
        !othersCorrections(site, place, probe).some((each) => isDeepStrictEqual(each[part], is));
      place.newlyWritten = [
        ...(place.newlyWritten ?? []).filter((each) => each !== part),
        ...(isNew ? [part] : []),
      ];
      if (!probe || isNew || was === undefined || !isDeepStrictEqual(was, probe.correction?.[part])) continue;
      probe.formerCorrection = { ...probe.formerCorrection, [part]: was };
      probe.correction = { ...probe.correction, [part]: undefined };
    }
  }
}

/** The probe has answered in this place, and keeps what was meant for it. */
export function claimCorrection(site: Site, place: Place, probe: Probe | undefined): void {
  if (!probe) return;
  disownOthers(site, place, probe);
  const written = correctionIn(place);
  const sharesProfile = ({ identity: { vendor, model }, correction }: Probe): boolean =>
    vendor === probe.identity.vendor &&
    model === probe.identity.model &&
    correction?.profile === written.profile;
  for (const part of CORRECTION_PARTS) {
    const isMeant =
      isMeantFor(place, probe, part) ||
      (part === 'profile' && written.profile !== undefined && site.probes.some(sharesProfile));
    if (isMeant && !isDeepStrictEqual(written[part], probe.correction?.[part]))
      probe.correction = { ...probe.correction, [part]: written[part] };
  }
  place.newlyWritten = undefined;
  place.correctionFor = undefined;
}

/** An operator has set the calibration for the probe that is there, whoever had the same numbers before. */
export function assignCalibration(site: Site, place: Place): void {
  const [probe, calibration] = [probeIn(site, place), ownCalibrationIn(place)];
  if (probe && calibration.length > 0) probe.correction = { ...probe.correction, calibration };
}
