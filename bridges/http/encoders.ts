import { quantityOf } from '../../gateway/profiles/quantities.js';
import type { Reading } from '../../schemas/payloads.js';
import type { HttpUplink } from '../../schemas/uplinks.js';
import { parseOrUndefined } from '../remote-call.js';

export interface Encoded {
  /** Added to the configured URL. */
  path?: string;
  contentType?: string;
  /** An empty list is not sent. */
  body: unknown[];
  /** What a successful answer says was not stored, and whether anything else was. */
  refusedIn?(answer: string): { readings: Reading[]; datastreams: string[]; all: boolean };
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
]);

function numbersOf({ values }: Reading): [string, number][] {
  return Object.entries(values).filter((entry): entry is [string, number] => entry[1] !== null);
}

/** RFC 8428. */
function senml(readings: Reading[]): Encoded {
  const body = readings.flatMap((reading) => [
    // A name must begin with a letter or digit, which an id need not.
    {
      bn: `sdi12:${reading.gateway}:${reading.sensor}:`,
      bt: Date.parse(reading.time) / 1000,
      n: 'seq',
      v: reading.seq,
    },
    ...numbersOf(reading).map(([n, value]) => {
      const [u, factor = 1] = SENML_UNITS.get(quantityOf(n)?.unit ?? '') ?? [];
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
function farmos(readings: Reading[]): Encoded {
  // PHP prints a smaller number with an exponent, which its decimal arithmetic does not take.
  const plain = (value: number): number | string =>
    value !== 0 && Math.abs(value) < 1e-4 ? value.toFixed(9) : value;
  const body = readings.map((reading) => ({
    timestamp: Math.floor(Date.parse(reading.time) / 1000),
    ...Object.fromEntries(
      numbersOf(reading).map(([key, value]) => [`${reading.sensor} ${key}`, plain(value)]),
    ),
    [`${reading.sensor} flags`]: reading.flags.length,
  }));
  return { body };
}

/** The data array extension, which answers with a link or "error" for each observation, in order. */
function sensorthings(
  readings: Reading[],
  { datastreams = {} }: HttpUplink,
  listedId: (sensor: string) => string,
): Encoded {
  const streams = Object.entries(datastreams).flatMap(([sensor, ids]) =>
    Object.entries(ids).map(([key, id]) => ({
      key,
      id,
      readings: readings.filter(
        (reading) => listedId(reading.sensor) === sensor && typeof reading.values[key] === 'number',
      ),
    })),
  );
  const used = streams.filter((stream) => stream.readings.length > 0);
  return {
    path: '/CreateObservations',
    body: used.map(({ key, id, readings: rows }) => ({
      Datastream: { '@iot.id': /^[1-9]\d{0,14}$/.test(id) ? Number(id) : id },
      components: ['phenomenonTime', 'result'],
      dataArray: rows.map(({ time, values }) => [time, values[key]]),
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

export const ENCODERS: Record<
  NonNullable<HttpUplink['format']>,
  (readings: Reading[], config: HttpUplink, listedId: (sensor: string) => string) => Encoded
> = {
  json: (readings) => ({ body: readings }),
  senml,
  farmos,
  sensorthings,
};
