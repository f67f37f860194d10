import { quantityOf } from '../../gateway/sensors/quantities.js';
import type { Reading } from '../../schemas/payloads.js';
import type { HttpUplink } from '../../schemas/uplinks.js';
import { parseOrUndefined } from '../remote-call.js';

export interface Encoded {
  /** Added to the configured URL. */
  path?: string;
  contentType?: string;
  /** An empty list is not sent. */
  body: unknown[];
  /** The readings that a successful answer says were not stored. */
  refusedIn?(answer: string): Reading[];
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
  const body = readings
    .filter((reading) => numbersOf(reading).length > 0)
    .map((reading) => ({
      timestamp: Math.floor(Date.parse(reading.time) / 1000),
      ...Object.fromEntries(numbersOf(reading).map(([key, value]) => [`${reading.sensor} ${key}`, value])),
    }));
  return { body };
}

/** The data array extension, which answers with a link or "error" for each observation, in order. */
function sensorthings(readings: Reading[], { datastreams = {} }: HttpUplink): Encoded {
  const streams = Object.entries(datastreams).flatMap(([sensor, ids]) =>
    Object.entries(ids).map(([key, id]) => ({
      key,
      id,
      readings: readings.filter(
        (reading) => reading.sensor === sensor && typeof reading.values[key] === 'number',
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
      const sent = used.flatMap((stream) => stream.readings);
      return Array.isArray(results)
        ? [...new Set(sent.filter((_, index) => /^error/i.test(String(results[index]))))]
        : [];
    },
  };
}

export const ENCODERS: Record<
  NonNullable<HttpUplink['format']>,
  (readings: Reading[], config: HttpUplink) => Encoded
> = {
  json: (readings) => ({ body: readings }),
  senml,
  farmos,
  sensorthings,
};
