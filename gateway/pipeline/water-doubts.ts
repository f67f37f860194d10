import type { Flag } from '../../schemas/payloads.js';

// Judges one water content by its own past, its soil and its neighbours. The reasons for the limits are in
// docs/quality.md. Water contents are in %, and differences between them in points.

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const AIR_PERMITTIVITY = 1.8;
const ICE = { belowC: 0.5, leastFall: 3, leastShare: 0.25, recoveredShare: 0.6 };
/** Few mineral soils have more pore space, and few substrates hold more than this times their field capacity. */
const WETTEST = { mineral: 65, perFieldCapacity: 1.7, besideDryHours: 3, aloneHours: 24, release: 10 };
const COLLAPSE = {
  leastFall: 5,
  share: 0.5,
  aloneShare: 0.2,
  nearZero: 3,
  wetNeighbour: 15,
  release: 0.65,
  usualCapacity: 30,
};
const JERK = { points: 5, forErratic: 3, lastsHours: 12 };
const LEAST_FALSE_RISE = 10;
const KEPT_DAYS = 7;
/** After a longer pause the soil may be in any state. */
const FORGET_MS = 3 * DAY_MS;

/** What is remembered of one water content. It is stored as it is. */
export interface WaterMemory {
  value: number;
  atMs: number;
  isSound: boolean;
  /** The value before, where this one rose sharply from it. */
  roseFrom?: number;
  /** The lowest sound value of each of its last days that had one, newest first. */
  lows: number[];
  day: number;
  wasBuried: boolean;
  /** From the value before. */
  fall?: number;
  jerksMs: number[];
  tooWetSinceMs?: number;
  isTooWet?: boolean;
  collapsedFrom?: number;
  ice?: { from: number; lowest: number };
}

export interface Water {
  value: number;
  atMs: number;
  temperature?: number | null;
  permittivity?: number | null;
}

/** What the place's settings say of its soil. */
export interface Soil {
  fieldCapacity?: number;
  refillPoint?: number;
  driest?: number;
  wettest?: number;
}

export interface Neighbour {
  memory: WaterMemory;
  isAbove: boolean;
}

export interface Verdict {
  flag?: Pick<Flag, 'code' | 'message'>;
  /** The value before this one has turned out to be false, and had no flag. */
  falseRise?: number;
  memory: WaterMemory;
}

interface Case {
  water: Water;
  soil: Soil;
  neighbours: Neighbour[];
  before: WaterMemory | undefined;
  /** Filled in as the rules run. */
  memory: WaterMemory;
  /** The lowest sound value of the last two days or so. Draining soil does not go far below it. */
  low: number | undefined;
}

const lowOf = ({ lows }: WaterMemory): number | undefined =>
  lows.length > 0 ? Math.min(...lows.slice(0, 3)) : undefined;

export function judgeWater(
  water: Water,
  soil: Soil,
  past: WaterMemory | undefined,
  others: Neighbour[],
): Verdict {
  const { value, atMs } = water;
  const isRecent = (memory: WaterMemory, limitMs: number): boolean => Math.abs(atMs - memory.atMs) <= limitMs;
  const before = past && isRecent(past, FORGET_MS) ? past : undefined;
  const memory: WaterMemory = {
    ...(before ?? { lows: [], day: 0, wasBuried: false, jerksMs: [] }),
    value,
    atMs,
    isSound: false,
    roseFrom: undefined,
  };
  const neighbours = others.filter((each) => each.memory.isSound && isRecent(each.memory, DAY_MS));
  const it: Case = { water, soil, neighbours, before, memory, low: lowOf(memory) };
  const isBack =
    before?.roseFrom !== undefined && value - before.roseFrom < 0.2 * (before.value - before.roseFrom);
  // Every rule runs, since each keeps part of the memory.
  const [flag] = [inAir(it), frozen(it), tooWet(it), spike(it), collapsed(it), erratic(it, isBack)].filter(
    Boolean,
  );
  if (!flag) noteSound(memory);
  return { flag, memory, ...(isBack && before.isSound && { falseRise: before.value }) };
}

function noteSound(memory: WaterMemory): void {
  const day = Math.floor(memory.atMs / DAY_MS);
  const [today = Infinity, ...earlier] = day === memory.day ? memory.lows : [Infinity, ...memory.lows];
  memory.lows = [Math.min(today, memory.value), ...earlier].slice(0, KEPT_DAYS);
  Object.assign(memory, { day, isSound: true, wasBuried: true });
}

function inAir({ water: { value, permittivity }, soil, memory }: Case): Verdict['flag'] {
  // Sand may dry to nothing, so without a permittivity only a probe that has never read more is doubted.
  const driest = soil.driest ?? (soil.refillPoint === undefined ? 0.5 : Math.min(1, soil.refillPoint / 15));
  const isInAir =
    typeof permittivity === 'number' ? permittivity < AIR_PERMITTIVITY : !memory.wasBuried && value < driest;
  return isInAir
    ? {
        code: 'in-air',
        message: 'It reads like air. Check that the probe is buried, with soil packed around it.',
      }
    : undefined;
}

/** Ice reads as dry soil, and stays until it has melted, for which the soil sits just above 0 °C. */
function frozen({ water: { value, temperature }, memory, low }: Case): Verdict['flag'] {
  const celsius = temperature ?? Infinity;
  const from = memory.ice?.from ?? low ?? value;
  const lowest = Math.min(memory.ice?.lowest ?? value, value);
  const hasIce =
    celsius <= ICE.belowC &&
    from - lowest >= Math.max(ICE.leastFall, ICE.leastShare * from) &&
    value - lowest < ICE.recoveredShare * (from - lowest);
  memory.ice = hasIce || celsius <= 0 ? { from, lowest } : undefined;
  return (
    memory.ice && {
      code: 'frozen',
      message: 'Ice reads as dry soil. Wait for the thaw; nothing is wrong with the probe.',
    }
  );
}

function wettestOf({ wettest, fieldCapacity }: Soil): number | undefined {
  return wettest ?? (fieldCapacity && Math.max(WETTEST.mineral, WETTEST.perFieldCapacity * fieldCapacity));
}

function tooWet({ water: { value, atMs }, soil, neighbours, memory }: Case): Verdict['flag'] {
  const levels = neighbours.map((each) => each.memory.value);
  const areDry = levels.length > 0 && levels.every((level) => level < (soil.fieldCapacity ?? value / 3));
  // With no settings it may be peat or rockwool, unless the ground around it says otherwise.
  const limit = wettestOf(soil) ?? (areDry || memory.isTooWet ? WETTEST.mineral : Infinity);
  const areAlike = soil.wettest === undefined && levels.some((level) => level > limit - WETTEST.release);
  const isOver = !areAlike && value > limit - (memory.isTooWet ? WETTEST.release : 0);
  memory.tooWetSinceMs = isOver ? (memory.tooWetSinceMs ?? atMs) : undefined;
  const hours = (atMs - (memory.tooWetSinceMs ?? atMs)) / HOUR_MS;
  memory.isTooWet =
    isOver && (memory.isTooWet || hours >= (areDry ? WETTEST.besideDryHours : WETTEST.aloneHours));
  return memory.isTooWet
    ? {
        code: 'too-wet',
        message: `It stays above the ${Math.round(limit)} % that this soil can hold. Check the probe for damage or standing water, or set "wettest".`,
      }
    : undefined;
}

function spike({ water: { value, atMs }, soil, neighbours, before, memory, low }: Case): Verdict['flag'] {
  if (!before) return undefined;
  const [rise, hours] = [value - before.value, (atMs - before.atMs) / HOUR_MS];
  const isReturn = !before.isSound && before.value < (low ?? Infinity);
  if (rise >= JERK.points && hours <= 2 && !isReturn) memory.roseFrom = before.value;
  const message = `The reading before was ${before.value}. If this recurs, check the cable and its splices.`;
  // Water comes from above, or from a water table below. Either way it would have passed another probe.
  const isAlone =
    neighbours.some(({ isAbove }) => isAbove) &&
    neighbours.every(
      (each) => each.memory.value - (lowOf(each.memory) ?? 0) < 1 && each.memory.value < value - 5,
    );
  const isTooHigh = value > (wettestOf(soil) ?? Infinity);
  if (memory.roseFrom !== undefined && rise >= LEAST_FALSE_RISE && (isAlone || isTooHigh))
    return { code: 'spike', message };
  // Soil that has not been wetted for days has nothing to drain.
  const isSettled = hours <= 2 && memory.lows.length > 2 && before.value < (soil.fieldCapacity ?? 0);
  const believableFall = isSettled
    ? JERK.points
    : Math.min(8 + 40 * hours, hours > 6 ? Infinity : Math.max(8, before.value / 2));
  return -rise > believableFall &&
    value <
      Math.min(low ?? Infinity, isSettled ? Infinity : 0.8 * (soil.fieldCapacity ?? Infinity)) - ICE.leastFall
    ? { code: 'spike', message }
    : undefined;
}

function collapsed({ water: { value }, soil, neighbours, memory, low: lowest }: Case): Verdict['flag'] {
  // What is above field capacity may drain at any time.
  const low = lowest && Math.min(lowest, soil.fieldCapacity ?? COLLAPSE.usualCapacity);
  const staysWet =
    neighbours.length > 0 && neighbours.every((each) => each.memory.value > 0.8 * (lowOf(each.memory) ?? 0));
  const share = staysWet || value < COLLAPSE.nearZero ? COLLAPSE.share : COLLAPSE.aloneShare;
  const isSudden = low !== undefined && low - value >= COLLAPSE.leastFall && value < share * low;
  const weekAgo = Math.min(Math.max(0, ...memory.lows), soil.fieldCapacity ?? Infinity);
  const isSlow =
    value < COLLAPSE.nearZero &&
    weekAgo > COLLAPSE.wetNeighbour &&
    neighbours.some((each) => each.isAbove && each.memory.value > COLLAPSE.wetNeighbour);
  // It may have been moved to a soil that never holds as much.
  const earlier = memory.collapsedFrom && Math.min(memory.collapsedFrom, soil.fieldCapacity ?? Infinity);
  const from = earlier ?? (isSudden ? low : isSlow ? weekAgo : undefined);
  memory.collapsedFrom = from !== undefined && value < COLLAPSE.release * from ? from : undefined;
  return memory.collapsedFrom === undefined
    ? undefined
    : {
        code: 'collapsed',
        message: `It fell from ${from} % faster than soil dries. Check whether the probe was pulled out, or a crack or burrow has opened beside it.`,
      };
}

function erratic(
  { water: { value, atMs }, soil, neighbours, before, memory, low }: Case,
  isBack: boolean,
): Verdict['flag'] {
  const fall = before && atMs - before.atMs <= 2 * HOUR_MS ? before.value - value : 0;
  const lastFall = memory.fall ?? 0;
  memory.fall = fall;
  // Soil drains by less than it has just gained, and does not drain just before it is wetted.
  const turns =
    fall * lastFall < 0 &&
    Math.abs(fall) >= Math.max(JERK.points, -lastFall / 2) &&
    Math.abs(lastFall) >= JERK.points;
  const drained = Math.min(low ?? 0, soil.fieldCapacity ?? COLLAPSE.usualCapacity);
  const isJerk = isBack || turns || (fall >= JERK.points && (value < drained - JERK.points || fall > value));
  if (isJerk || memory.jerksMs.length > 0)
    memory.jerksMs = [...memory.jerksMs, ...(isJerk ? [atMs] : [])]
      .filter((ms) => Math.abs(atMs - ms) < DAY_MS)
      .slice(-JERK.forErratic);
  // Pulses of drip irrigation move every probe.
  const isErratic =
    memory.jerksMs.length >= JERK.forErratic &&
    atMs - (memory.jerksMs.at(-1) ?? 0) < JERK.lastsHours * HOUR_MS &&
    !neighbours.some((each) => each.memory.jerksMs.length >= JERK.forErratic - 1);
  return isErratic
    ? {
        code: 'erratic',
        message:
          'It jumps about while the soil around it does not. Check the cable, its splices and the supply. If pulses of drip cause it, measure more often.',
      }
    : undefined;
}
