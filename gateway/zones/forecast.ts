import type { Forecast } from '../../schemas/zones.js';
import { round } from '../support/quantity.js';
import { FOLLOWED_DAYS, HOUR_MS, type Hours, spanOf, WHOLE_DAY_AGE } from './hours.js';

// The method and its scores are in docs/zones.md.

const DAYS = 20;
const HORIZON_HOURS = 240;
const LIKE_HOURS = 12;
/** An hour that is further off has next to no weight. */
const MOST_DISTANCE = 8;
/** The weight that the zone's own loss has beside that of the like hours, each of which has at most 1. */
const OWN_WEIGHT = 1.5;
/** How much of the difference between its loss and that of a like hour carries on. */
const CARRIED = 0.4;
/** Keeps the loss finite at the moment when water stops arriving. */
const LAG_HOURS = 6;
/** Late is worse than early, and the true time is more often far later than far sooner. */
const REFILL = { at: 0.9, earliest: 0.45, latest: 1.6, slackHours: 4 };

/** More than any crop takes on a hot, windy day. */
const MOST_USE_MM_PER_DAY = 15;

/** The loss before a wetting: more than `mostMm` was drainage, and it fades as in soil that has long been dry. */
const USUAL = { mostMm: 8, age: 240 };

interface LikeHour {
  hour: number;
  distance: number;
}

/** Each coming day's loss as a share of the present one: drainage fades as 1/t, and later drying as 1/√t. */
function fading(age: number): number[] {
  const lost = (hours: number): number =>
    age < WHOLE_DAY_AGE ? Math.log(hours + LAG_HOURS) : Math.sqrt(hours + LAG_HOURS);
  const span = Math.min(spanOf(age), Math.max(age, 1));
  const present = ((lost(age) - lost(age - span)) * 24) / span;
  return Array.from(
    { length: DAYS },
    (_, day) => (lost(age + 24 * day + 24) - lost(age + 24 * day)) / present,
  );
}

function spreadOf(hours: Hours): number {
  let [count, sum, squares] = [0, 0, 0];
  for (let hour = hours.last; hour >= hours.first; hour -= 5) {
    const waterMm = hours.waterMm(hour);
    if (Number.isNaN(waterMm)) continue;
    count++;
    sum += waterMm;
    squares += waterMm ** 2;
  }
  return Math.max(1, Math.sqrt(Math.max(0, squares / count - (sum / count) ** 2)));
}

/** Keeps `like` in order and short. Gives the distance that the next hour has to beat. */
function admit(like: LikeHour[], candidate: LikeHour): number {
  let at = Math.min(like.length, LIKE_HOURS - 1);
  for (; at > 0 && (like[at - 1]?.distance ?? 0) > candidate.distance; at--)
    like[at] = like[at - 1] as LikeHour;
  like[at] = candidate;
  return like[LIKE_HOURS - 1]?.distance ?? MOST_DISTANCE;
}

/** For each of the next days: the earlier hours that were most like the last, and after which it stayed dry so long. */
function likeHours(hours: Hours): LikeHour[][] {
  const { last } = hours;
  const spreadMm = spreadOf(hours);
  const scaled = (lossPerDay: number): number => Math.asinh((20 * lossPerDay) / spreadMm);
  const [nowMm, nowAge, nowLoss] = [
    hours.waterMm(last),
    hours.age(last) + LAG_HOURS,
    scaled(hours.lossPerDay(last)),
  ];
  const nearest = Array.from({ length: FOLLOWED_DAYS }, (): LikeHour[] => []);
  const farthest = new Float64Array(FOLLOWED_DAYS).fill(MOST_DISTANCE);
  for (let hour = last - 24; hour >= hours.first; hour--) {
    const days = hours.dryDays(hour);
    if (days === 0) continue;
    // A later day has fewer hours to choose from, so an hour that is too far for it is too far for all.
    const limit = farthest[days - 1] ?? 0;
    const apart = (hours.waterMm(hour) - nowMm) / spreadMm;
    let distance = 2.4 * (apart * apart);
    if (distance < limit) distance += 0.5 * Math.log((hours.age(hour) + LAG_HOURS) / nowAge) ** 2;
    if (distance < limit) distance += (scaled(hours.lossPerDay(hour)) - nowLoss) ** 2;
    for (let day = days - 1; day >= 0 && distance < (farthest[day] ?? 0); day--)
      farthest[day] = admit(nearest[day] ?? [], { hour, distance });
  }
  return nearest;
}

function weightedMedian(votes: { mm: number; weight: number }[], total: number): number {
  let passed = 0;
  for (const { mm, weight } of votes.sort((a, b) => a.mm - b.mm)) {
    passed += weight;
    if (passed >= total / 2) return mm;
  }
  return 0;
}

/** What the zone will lose on each coming day if no water comes, in mm; undefined where its past does not tell. */
export function dailyLosses(hours: Hours): number[] | undefined {
  const loss = hours.lossPerDay(hours.last);
  if (Number.isNaN(loss)) return undefined;
  const shares = fading(hours.age(hours.last));
  const losses = shares.map((share) => Math.max(0, loss) * share);
  for (const [day, like] of likeHours(hours).entries()) {
    const votes = like.map(({ hour, distance }) => ({
      mm:
        hours.waterMm(hour + 24 * day) -
        hours.waterMm(hour + 24 * day + 24) +
        CARRIED * (loss - hours.lossPerDay(hour)) * (shares[day] ?? 0),
      weight: Math.exp(-distance / 1.5),
    }));
    const weight = votes.reduce((sum, vote) => sum + vote.weight, 0);
    const own = losses[day] ?? 0;
    const likely = Math.max(
      0,
      (weight * weightedMedian(votes, weight) + OWN_WEIGHT * own) / (weight + OWN_WEIGHT),
    );
    losses[day] = likely;
    for (let later = day + 1; later < DAYS; later++)
      losses[later] = own > 0 ? (losses[later] ?? 0) * Math.min(likely / own, 3) : likely;
  }
  const age = hours.age(hours.last);
  if (age >= WHOLE_DAY_AGE) return losses;
  // The few hours since a wetting may all be of the night, when roots take nothing.
  const usual = Math.min(hours.usualLoss(hours.last - age), USUAL.mostMm);
  if (Number.isNaN(usual)) return loss > 0 ? losses : undefined;
  const usualShares = fading(USUAL.age);
  return losses.map((each, day) => Math.max(each, usual * (usualShares[day] ?? 0)));
}

export type Water = Record<'waterMm' | 'fieldCapacityMm' | 'refillPointMm', number>;

/** Drainage ends at field capacity, however fast it is now. */
function possible(losses: number[], { waterMm, fieldCapacityMm }: Water): number[] {
  let leftMm = waterMm;
  return losses.map((wanted) => {
    const loss = Math.min(wanted, leftMm, Math.max(0, leftMm - fieldCapacityMm) + MOST_USE_MM_PER_DAY);
    leftMm -= loss;
    return loss;
  });
}

export function forecastFrom(likely: number[], water: Water, nowMs: number): Forecast {
  const [losses, spareMm] = [possible(likely, water), water.waterMm - water.refillPointMm];
  const lostIn = (days: number): number => losses.slice(0, days).reduce((sum, loss) => sum + loss, 0);
  const day = losses.findIndex((_, index) => lostIn(index + 1) >= spareMm);
  const hours =
    spareMm <= 0 ? 0 : day < 0 ? Infinity : 24 * (day + (spareMm - lostIn(day)) / (losses[day] ?? 1));
  const timeIn = (ahead: number): string | null =>
    ahead > HORIZON_HOURS
      ? null
      : new Date(nowMs + Math.round(60 * Math.max(0, ahead)) * (HOUR_MS / 60)).toISOString();
  const slack = hours === 0 ? 0 : REFILL.slackHours;
  return {
    change24hMm: round(-lostIn(1), 2),
    change72hMm: round(-lostIn(3), 2),
    refillAt: timeIn(REFILL.at * hours),
    refillEarliest: timeIn(REFILL.earliest * hours - slack),
    refillLatest: timeIn(REFILL.latest * hours + slack),
  };
}
