import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../schemas/config.js';
import { busIdOf } from './bus-settings.js';

const LIVE_KEYS = ['buses', 'sensors', 'zones', 'profiles'];

function differing<T extends object>(running: T, next: T): string[] {
  return (Object.keys({ ...running, ...next }) as (keyof T & string)[]).filter(
    (key) => !LIVE_KEYS.includes(key) && !isDeepStrictEqual(running[key], next[key]),
  );
}

/** What a running gateway cannot take up. */
export function keysThatNeedRestart(running: Config, next: Config): string[] {
  const ids = new Set([...running.buses, ...next.buses].map(busIdOf));
  const ofBuses = [...ids].flatMap((id) => {
    const [before, after] = [running, next].map(({ buses }) => buses.find((bus) => busIdOf(bus) === id));
    return before && after ? differing(before, after).map((key) => `${key} of bus "${id}"`) : `bus "${id}"`;
  });
  return [...differing(running, next), ...ofBuses];
}
