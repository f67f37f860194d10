import { isDeepStrictEqual } from 'node:util';
import { CORRECTION_PARTS, correctionIn, isMeantFor } from './settings.js';
import { type Correction, type Place, type Probe, probeIn, type Site } from './site.js';

// A correction is written in a place's settings, and belongs to one probe. These steps of the rules tell to which.

/** Numbers that an earlier probe of the place had are that probe's, however they come back. */
function wasAnothers(site: Site, place: Place, part: keyof Correction, probe: Probe | undefined): boolean {
  const written = correctionIn(place)[part];
  return site.probes
    .filter((other) => other !== probe && place.installations.some((each) => each.probe === other.key))
    .some(({ correction, formerCorrection }) =>
      [correction, formerCorrection].some((each) => isDeepStrictEqual(each?.[part], written)),
    );
}

/** Runs a change of settings. New numbers are for the probe that answers next, which need not be the one on record. */
export function followingCorrections(site: Site, change: () => void): void {
  const before = new Map(site.places.map((place) => [place, correctionIn(place)]));
  change();
  for (const place of site.places.filter(({ correctionFor }) => !correctionFor)) {
    for (const part of CORRECTION_PARTS) {
      const [was, is] = [before.get(place)?.[part], correctionIn(place)[part]];
      if (isDeepStrictEqual(was, is)) continue;
      const probe = probeIn(site, place);
      const isNew = is !== undefined && !wasAnothers(site, place, part, probe);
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
export function claimCorrection(place: Place, probe: Probe | undefined): void {
  if (!probe) return;
  const written = correctionIn(place);
  for (const part of CORRECTION_PARTS) {
    if (isMeantFor(place, probe, part) && !isDeepStrictEqual(written[part], probe.correction?.[part]))
      probe.correction = { ...probe.correction, [part]: written[part] };
  }
  place.newlyWritten = undefined;
  place.correctionFor = undefined;
}
