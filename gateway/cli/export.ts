import { createWriteStream, existsSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { configPath, loadConfig } from '../config/load.js';
import { FORMATS, type Table } from '../export/formats.js';
import { TimeZone } from '../export/time-zone.js';
import type { WideColumn } from '../export/wide.js';
import { WIDE_FORMATS } from '../export/wide-formats.js';
import { historyKeys } from '../sensors/ids.js';
import { Registry } from '../sensors/registry.js';
import { setupOf } from '../sensors/sensor.js';
import { writtenFor } from '../sensors/settings.js';
import { takeClockCopy } from '../store/clock-record.js';
import { openDatabaseToRead, requireSoundLog } from '../store/database.js';
import { Documents } from '../store/documents.js';
import { ReadingReader } from '../store/reading-reader.js';
import { systemClock } from '../support/clock.js';
import { asUsage, GatewayError, messageOf, UsageError } from '../support/errors.js';
import { durationMs, lengthCm } from '../support/quantity.js';
import { didYouMean } from '../support/validate.js';

export interface ExportOptions {
  config?: string;
  format: string;
  sensor?: string[];
  from?: string;
  to?: string;
  tz: string;
  decimalComma?: boolean;
  wide?: boolean;
  every?: string;
  output?: string;
  force?: boolean;
}

export async function exportReadings(options: ExportOptions): Promise<void> {
  const makeFormat = FORMATS.get(options.format.toLowerCase());
  if (!makeFormat) throw new UsageError(`--format must be one of ${[...FORMATS.keys()].join(', ')}.`);
  if (options.decimalComma && options.format.toLowerCase() !== 'csv')
    throw new UsageError('--decimal-comma goes with --format csv.');
  const makeWide =
    options.wide || options.every !== undefined ? WIDE_FORMATS.get(options.format.toLowerCase()) : null;
  if (makeWide === undefined) throw new UsageError('--wide and --every go with --format csv or toa5.');
  const everyMs =
    options.every === undefined ? undefined : asUsage('--every', () => durationMs(options.every ?? ''));
  if (everyMs !== undefined && everyMs < 1000) throw new UsageError('--every must be at least 1s.');
  if (options.output && !options.force && existsSync(options.output))
    throw new UsageError(`${options.output} exists. Choose another name, or add --force.`);
  if (/\.(xlsx?|ods)$/i.test(options.output ?? ''))
    throw new UsageError('The export is text. Name the file .csv, which spreadsheets open.');
  const zone = new TimeZone(options.tz);
  const [fromMs, toMs] = (['from', 'to'] as const).map((flag) => {
    const text = options[flag];
    const ms = text === undefined ? undefined : zone.parse(text);
    if (text !== undefined && ms === undefined)
      throw new UsageError(`--${flag} must be a date or time such as 2026-06-01 or "2026-06-01 14:30".`);
    return ms;
  });
  if ((fromMs ?? -Infinity) >= (toMs ?? Infinity))
    throw new UsageError('--from must be before --to, which is not included.');

  const config = loadConfig(configPath(options.config), { withoutSecrets: true });
  requireSoundLog(config.dataDir);
  const db = openDatabaseToRead(config.dataDir);
  const documents = new Documents(db);
  takeClockCopy(config.dataDir, documents);
  const reader = new ReadingReader(db, {
    documents,
    onBadRow(seq) {
      process.stderr.write(
        `Reading ${seq} is not what was written, and is left out. Check the disk or card.\n`,
      );
      process.exitCode = 1;
    },
  });
  const { site, sensors } = new Registry(setupOf(config, []), documents, systemClock, () => {});
  const known = reader.series();
  const places = options.sensor?.flatMap((id) => {
    const keys = historyKeys(site, known, id);
    if (keys.length > 0) return keys;
    const ids = [...site.places, ...known].map((each) => each.id);
    throw new UsageError(`There are no readings of "${id}".${didYouMean(id, ids)}`);
  });

  const batches = reader.batches({ places, fromMs, toMs });
  // The first batch fixes where the export ends, so the fields gathered after it cover every row.
  const first = batches.next();
  const fields = reader.sourcesOf(places).flatMap((source) => source.fields);
  const described = new Map(
    reader.series().map(({ number, place: key, id }) => {
      const place =
        site.places.find(({ merged }) => merged?.includes(key)) ??
        site.places.find((each) => each.key === key);
      const { label, depth } = place ? writtenFor(place) : {};
      return [
        number,
        { key, id: place?.id ?? id, label, depthCm: depth === undefined ? undefined : lengthCm(depth) },
      ];
    }),
  );
  const table: Table = {
    gateway: config.id,
    fields: [...new Map(fields.map((field) => [`${field.key} ${field.unit}`, field])).values()],
    unitOf: (reading, key) => reader.fieldsOf(reading).find((field) => field.key === key)?.unit,
    placeOf: (reading) => described.get(reader.seriesOf(reading) ?? 0) ?? {},
    zone,
    decimalComma: options.decimalComma ?? false,
  };
  const chosen = [...described.values()]
    .filter(({ key }) => places?.includes(key) ?? true)
    .sort((a, b) => a.id.localeCompare(b.id, 'en', { numeric: true }));
  const columnsOf = ({ key, id }: { key: string; id: string }): WideColumn[] =>
    reader.sourcesOf([key]).flatMap((source) => source.fields.map((field) => ({ ...field, sensor: id })));
  const format =
    makeWide?.({
      ...table,
      columns: [
        ...new Map(
          chosen.flatMap(columnsOf).map((column) => [`${column.sensor} ${column.key}`, column]),
        ).values(),
      ],
      sensorOf: (reading) => described.get(reader.seriesOf(reading) ?? 0)?.id ?? reading.sensor,
      intervalMs: Math.min(
        durationMs('1h'),
        ...sensors
          .filter(({ id }) => chosen.some((each) => each.id === id))
          .map(({ intervalMs }) => intervalMs),
      ),
      everyMs,
    }) ?? makeFormat(table);
  let count = first.value?.length ?? 0;
  function* text(): Generator<string> {
    yield format.header + format.rows(first.value ?? []);
    for (const batch of batches) {
      count += batch.length;
      yield format.rows(batch);
    }
    yield format.end?.() ?? '';
  }
  try {
    await pipeline(text(), options.output ? createWriteStream(options.output) : process.stdout);
    const isMisnamed =
      /\.(nd)?jsonl?$/i.test(options.output ?? '') && options.format.toLowerCase() !== 'jsonl';
    const hint = isMisnamed
      ? ` It is ${options.format.toUpperCase()}, not JSON: add --format jsonl for that.`
      : '';
    if (options.output) process.stderr.write(`Wrote ${count} readings to ${options.output}.${hint}\n`);
  } catch (error) {
    throw new GatewayError(
      'internal',
      `The export stopped: ${messageOf(error)}. Check the path and the free space.`,
    );
  } finally {
    db.close();
  }
}
