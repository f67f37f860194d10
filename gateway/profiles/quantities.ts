import type { Field } from '../../schemas/payloads.js';
export interface Quantity {
  label: string;
  unit: string;
  /** What is physically plausible. A profile may narrow it to the sensor's own range. */
  min?: number;
  max?: number;
}

/** A quantity has one key and one unit, whatever the sensor. */
const QUANTITIES: ReadonlyMap<string, Quantity> = new Map(
  Object.entries({
    vwc: { label: 'Water content', unit: '%', min: 0, max: 100 },
    temperature: { label: 'Temperature', unit: '°C', min: -60, max: 85 },
    permittivity: { label: 'Permittivity', unit: '', min: 0.8, max: 100 },
    bulk_ec: { label: 'Bulk EC', unit: 'µS/cm', min: 0 },
    pore_ec: { label: 'Pore-water EC', unit: 'µS/cm', min: 0 },
    bulk_ec_at25: { label: 'Bulk EC at 25 °C', unit: 'µS/cm', min: 0 },
    pore_ec_at25: { label: 'Pore-water EC at 25 °C', unit: 'µS/cm', min: 0 },
    matric_potential: { label: 'Matric potential', unit: 'kPa', max: 0 },
    counts: { label: 'Raw counts', unit: '' },
    water_depth: { label: 'Water depth', unit: 'mm' },
    water_temperature: { label: 'Water temperature', unit: '°C', min: -40, max: 85 },
    water_ec: { label: 'Water EC', unit: 'µS/cm', min: 0 },
    air_temperature: { label: 'Air temperature', unit: '°C', min: -60, max: 65 },
    humidity: { label: 'Relative humidity', unit: '%', min: 0, max: 100 },
    vapor_pressure: { label: 'Vapour pressure', unit: 'kPa', min: 0, max: 47 },
    air_pressure: { label: 'Air pressure', unit: 'kPa', min: 40, max: 120 },
    solar_radiation: { label: 'Solar radiation', unit: 'W/m²', min: 0, max: 1750 },
    ppfd: { label: 'Photosynthetic light', unit: 'µmol/m²/s', min: -10, max: 4000 },
    precipitation: { label: 'Rain since the last reading', unit: 'mm', min: 0 },
    wind_speed: { label: 'Wind speed', unit: 'm/s', min: 0, max: 75 },
    wind_gust: { label: 'Wind gust', unit: 'm/s', min: 0, max: 110 },
    wind_direction: { label: 'Wind direction', unit: '°', min: 0, max: 360 },
    surface_temperature: { label: 'Surface temperature', unit: '°C', min: -60, max: 110 },
    sensor_temperature: { label: 'Sensor temperature', unit: '°C', min: -60, max: 85 },
    supply_voltage: { label: 'Supply voltage', unit: 'V', min: 0 },
  }),
);

/** A probe with several depths numbers its keys from the top: `vwc_2` is `vwc` with the suffix `_2`. */
export function splitKey(key: string): [base: string, suffix: string] {
  const [, base = key, suffix = ''] = /^(.+)(_\d+)$/.exec(key) ?? [];
  return [base, suffix];
}

export function quantityOf(key: string): Quantity | undefined {
  const [base, suffix] = splitKey(key);
  const quantity = QUANTITIES.get(base);
  return quantity && { ...quantity, label: `${quantity.label}${suffix.replace('_', ' ')}` };
}

/** What others are told of a value. A rate, such as mm/h, also starts again when it is read, but is no sum. */
export function publicField({ key, label, unit, resets }: Field & { resets?: boolean }): Field {
  return { key, label, unit, ...(resets && !unit.includes('/') && { isSum: true }) };
}
