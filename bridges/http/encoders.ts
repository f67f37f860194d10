import { flagsAsText } from '../../gateway/support/spreadsheet.js';
import type { Reading } from '../../schemas/payloads.js';
import type { HttpUplink } from '../../schemas/uplinks.js';
import { parseOrUndefined } from '../remote-call.js';

export interface Encoded {
  /** Added to the configured URL. */
  path?: string;
  contentType?: string;
  /** An empty list is not sent. */
  body: unknown[];
  /** The items are lines of text, not JSON. */
  isText?: true;
  /** What a successful answer says was not stored, and whether anything else was. */
  refusedIn?(answer: string): { readings: Point[]; datastreams: string[]; all: boolean };
}

/** A reading, or a zone's state in the same form: its `sensor` is `zones/<id>`, and it has no `seq`. */
export type Point = Pick<Reading, 'gateway' | 'sensor' | 'time' | 'values' | 'flags'> & { seq?: number };

export interface Setting {
  config: HttpUplink;
  /** The id under which `datastreams` lists a sensor. */
  listedId(sensor: string): string;
  unitOf(sensor: string, key: string): string | undefined;
}

/** The gateway's units in SenML's, and the factor between. SenML's own "%" means a ratio, so "/" is used. */
const SENML_UNITS = new Map<string, [string, number]>([
  ['%', ['/', 0.01]],
  ['°C', ['Cel', 1]],
  ['µS/cm', ['S/m', 1e-4]],
  ['kPa', ['Pa', 1000]],
  ['mm', ['m', 0.001]],
  ['m/s', ['m/s', 1]],
  ['W/m²', ['W/m2', 1]],
  ['V', ['V', 1]],
  ['mV', ['V', 0.001]],
  ['°', ['deg', 1]],
  ['km', ['m', 1000]],
  ['mm/h', ['m/s', 1 / 3.6e6]],
  ['mm/d', ['m/s', 1 / 8.64e7]],
  ['µs', ['s', 1e-6]],
  ['h', ['s', 3600]],
  ['d', ['s', 86_400]],
]);

function numbersOf({ values }: Point): [string, number][] {
  return Object.entries(values).filter((entry): entry is [string, number] => entry[1] !== null);
}

/** RFC 8428. */
function senml(readings: Point[], { unitOf }: Setting): Encoded {
  const body = readings.flatMap((reading) => [
    // A name must begin with a letter or digit, which an id need not.
    {
      bn: `sdi12:${reading.gateway}:${reading.sensor}:`,
      bt: Date.parse(reading.time) / 1000,
      ...(reading.seq === undefined ? { n: 'zone', vb: true } : { n: 'seq', v: reading.seq }),
    },
    ...numbersOf(reading).map(([n, value]) => {
      const [u, factor = 1] = SENML_UNITS.get(unitOf(reading.sensor, n) ?? '') ?? [];
      return { n, u, v: Number((value * factor).toPrecision(12)) };
    }),
    ...reading.flags.map(({ field, code }) => ({
      n: field ? `flag:${field}:${code}` : `flag:${code}`,
      vb: true,
    })),
  ]);
  return { contentType: 'application/senml+json', body };
}

/** Every key but `timestamp` names a data stream of one sensor asset. */
function farmos(readings: Point[]): Encoded {
  // PHP prints a smaller number with an exponent, which its decimal arithmetic does not take.
  const plain = (value: number): number | string =>
    value !== 0 && Math.abs(value) < 1e-4 ? value.toFixed(9) : value;
  const body = readings.map((reading) => ({
    timestamp: Math.floor(Date.parse(reading.time) / 1000),
    ...Object.fromEntries(
      numbersOf(reading).map(([key, value]) => [`${reading.sensor} ${key}`, plain(value)]),
    ),
    ...(reading.seq !== undefined && { [`${reading.sensor} flags`]: reading.flags.length }),
  }));
  return { body };
}

/** The data array extension, which answers with a link or "error" for each observation, in order. */
function sensorthings(readings: Point[], { config: { datastreams = {} }, listedId }: Setting): Encoded {
  const streams = Object.entries(datastreams).flatMap(([sensor, ids]) =>
    Object.entries(ids).map(([key, id]) => ({
      key,
      id,
      readings: readings.filter(
        (reading) => listedId(reading.sensor) === sensor && typeof reading.values[key] === 'number',
      ),
    })),
  );
  const doubtsOf = ({ flags }: Point, key: string): string[] =>
    flags.filter(({ field = key }) => field === key).map(({ code }) => code);
  // Every row of an array has the same components, so flagged values get an array of their own.
  const used = streams
    .flatMap((stream) =>
      [false, true].map((isFlagged) => ({
        ...stream,
        isFlagged,
        readings: stream.readings.filter((reading) => doubtsOf(reading, stream.key).length > 0 === isFlagged),
      })),
    )
    .filter((stream) => stream.readings.length > 0);
  return {
    path: '/CreateObservations',
    body: used.map(({ key, id, isFlagged, readings: rows }) => ({
      Datastream: { '@iot.id': /^[1-9]\d{0,14}$/.test(id) ? Number(id) : id },
      components: ['phenomenonTime', 'result', ...(isFlagged ? ['resultQuality'] : [])],
      dataArray: rows.map((row) => [
        row.time,
        row.values[key],
        ...(isFlagged ? [{ qualityCode: doubtsOf(row, key).join(' ') }] : []),
      ]),
    })),
    refusedIn(answer) {
      const results = parseOrUndefined(answer);
      const sent = used.flatMap(({ id, readings: rows }) => rows.map((reading) => ({ id, reading })));
      const refused = sent.filter(
        (_, index) => Array.isArray(results) && /^error/i.test(String(results[index])),
      );
      return {
        readings: readings.filter((each) => refused.some(({ reading }) => reading === each)),
        datastreams: [...new Set(refused.map(({ id }) => id))],
        all: refused.length === sent.length,
      };
    },
  };
}

/** Digits to add to a time in milliseconds, by the URL's `precision`. */
const INFLUX_DIGITS: Record<string, number | undefined> = { s: -3, ms: 0, u: 3, us: 3 };
const INFLUX_RESERVED = ['time', 'seq', 'flags', 'gateway', 'sensor'];

/** Line protocol. Ids, keys and flag codes have no character that it would need escaped. */
function influx(points: Point[], { config }: Setting): Encoded {
  const digits = INFLUX_DIGITS[new URL(config.url).searchParams.get('precision') ?? ''] ?? 6;
  const body = points.map((point) => {
    const { gateway, sensor, seq, flags } = point;
    const ms = String(Date.parse(point.time));
    const series =
      seq === undefined
        ? `sdi12_zone,gateway=${gateway},zone=${sensor.replace('zones/', '')}`
        : `sdi12,gateway=${gateway},sensor=${sensor}`;
    const fields = [
      ...numbersOf(point).map(
        ([key, value]) => `${key}${INFLUX_RESERVED.includes(key) ? '_value' : ''}=${value}`,
      ),
      ...(seq === undefined ? [] : [`seq=${seq}`, `flags="${flagsAsText(flags)}"`]),
    ];
    return `${series} ${fields.join(',')} ${digits < 0 ? ms.slice(0, digits) : ms + '0'.repeat(digits)}`;
  });
  return { contentType: 'text/plain; charset=utf-8', body, isText: true };
}

export const ENCODERS: Record<
  NonNullable<HttpUplink['format']>,
  (points: Point[], setting: Setting) => Encoded
> = {
  json: (readings) => ({ body: readings }),
  senml,
  farmos,
  sensorthings,
  influx,
};
