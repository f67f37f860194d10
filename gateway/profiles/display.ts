import { splitKey } from './quantities.js';

// How a value is shown to people, in the console and in Home Assistant. Payloads keep their units.

export type Units = 'metric' | 'us';

export interface Display {
  unit: string;
  /** Shown = value × scale + offset. */
  scale: number;
  offset: number;
  /** Undefined where nothing is known of the quantity. */
  decimals: number | undefined;
}

const DECIMALS = new Map(
  Object.entries({
    ...{
      '%': 1,
      '°C': 1,
      'µS/cm': 0,
      kPa: 1,
      mm: 1,
      'mm/d': 1,
      'mm/h': 1,
      'm/s': 1,
      '°': 0,
      V: 2,
      mV: 1,
      km: 0,
    },
    ...{
      'W/m²': 0,
      'µmol/m²/s': 0,
      permittivity: 1,
      counts: 0,
      vapor_pressure: 2,
      tilt_x: 1,
      tilt_y: 1,
      tilt: 1,
    },
  }),
);

const inches = { scale: 1 / 25.4, offset: 0, decimals: 2 };
const US = new Map<string, Display>([
  ['°C', { unit: '°F', scale: 1.8, offset: 32, decimals: 1 }],
  ['mm', { unit: 'in', ...inches }],
  ['mm/d', { unit: 'in/d', ...inches }],
  ['mm/h', { unit: 'in/h', ...inches }],
  ['m/s', { unit: 'mph', scale: 1 / 0.44704, offset: 0, decimals: 1 }],
  ['km', { unit: 'mi', scale: 1 / 1.609344, offset: 0, decimals: 0 }],
]);

export function displayOf(
  { key = '', unit }: { key?: string; unit: string },
  units: Units = 'metric',
): Display {
  const decimals = DECIMALS.get(splitKey(key)[0]) ?? DECIMALS.get(unit);
  return (units === 'us' && US.get(unit)) || { unit, scale: 1, offset: 0, decimals };
}
