import type { ProfileField } from '../../schemas/profile.js';
import { quantityOf } from './quantities.js';

/** The SHEF codes, which §6.2 advises as names, that mean one of the gateway's own quantities. */
const KEYS = new Map(
  Object.entries({
    mv: 'vwc',
    md: 'permittivity',
    me: 'bulk_ec',
    ts: 'temperature',
    tv: 'temperature',
    tb: 'temperature',
    ta: 'air_temperature',
    tw: 'water_temperature',
    ha: 'water_depth',
    hg: 'water_depth',
    wc: 'water_ec',
    xr: 'humidity',
    pa: 'air_pressure',
    pp: 'precipitation',
    rw: 'solar_radiation',
    us: 'wind_speed',
    ug: 'wind_gust',
    ud: 'wind_direction',
    vb: 'supply_voltage',
  }),
);

type Conversion = [spelling: RegExp, scale: number, offset?: number];

/** By the gateway's unit. Sensors write units in any case. */
const CONVERSIONS: Record<string, Conversion[]> = {
  '°C': [
    [/^(°|d|deg(rees?)? ?)?c(elsius)?$/i, 1],
    [/^(°|d|deg(rees?)? ?)?f(ahrenheit)?$/i, 5 / 9, -160 / 9],
    [/^(dk|k|kelvin)$/i, 1, -273.15],
  ],
  '%': [
    [/^(% ?(rh|vol)?|pct|percent)$/i, 1],
    [/^m\^?3\/m\^?3$/i, 100],
  ],
  mm: [
    [/^(mm|millimet(er|re)s?)$/i, 1],
    [/^cm$/i, 10],
    [/^(m|met(er|re)s?)$/i, 1000],
    [/^in(ch|ches)?$/i, 25.4],
    [/^(ft|feet)$/i, 304.8],
  ],
  'µS/cm': [
    [/^(µs|us|umhos?)\/cm$/i, 1],
    [/^ms\/m$/i, 10],
    [/^(ms\/cm|ds\/m)$/i, 1000],
    [/^s\/m$/i, 10_000],
  ],
  kPa: [
    [/^kpa$/i, 1],
    [/^(hpa|mbar|mb)$/i, 0.1],
    [/^pa$/i, 0.001],
    [/^bar$/i, 100],
    [/^in[ -]?hg$/i, 3.38639],
    [/^psi$/i, 6.89476],
  ],
  'm/s': [
    [/^m\/s(ec)?$/i, 1],
    [/^(km\/hr?|kph)$/i, 1 / 3.6],
    [/^(mph|mi\/hr?)$/i, 0.44704],
    [/^(kt|kn|knots?)$/i, 0.514444],
  ],
  'W/m²': [[/^w\/m\^?2$/i, 1]],
  '°': [[/^deg(rees?)?$/i, 1]],
  V: [
    [/^(v|vdc|volts?)$/i, 1],
    [/^mv$/i, 0.001],
  ],
};

/** Gives a sensor's own names the gateway's keys and units, where both name and unit are understood. */
export function asQuantities(fields: ProfileField[]): ProfileField[] {
  return fields.map((field) => {
    const { unit: spelled = '' } = field;
    const name = field.key.replace(/_raw$/, '');
    const key = KEYS.get(name) ?? name;
    const unit = quantityOf(key)?.unit;
    const conversion = CONVERSIONS[unit ?? '']?.find(([spelling]) => spelling.test(spelled));
    if (!conversion && unit !== spelled) return field;
    const [, scale = 1, offset] = conversion ?? [];
    return {
      ...field,
      key,
      unit,
      ...(scale !== 1 && { scale, decimals: 4 }),
      ...(offset && { offset }),
      ...(key === 'precipitation' && { resets: true }),
    };
  });
}
