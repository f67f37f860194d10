import {
  catchError,
  EMPTY,
  filter,
  map,
  mergeMap,
  type Observable,
  type OperatorFunction,
  of,
  share,
  tap,
} from 'rxjs';
import { Reading } from '../../schemas/payloads.js';
import type { Measurement } from '../polling/measure-sensor.js';
import { publicField } from '../profiles/quantities.js';
import type { LogEntry } from '../store/reading-log.js';
import type { Recording } from '../store/recording.js';
import { messageOf } from '../support/errors.js';
import type { ClockWatch } from './clock-watch.js';
import { calibrated, type Draft, decoded } from './draft.js';
import { type Feed, topicOf } from './feed.js';

/** From a sensor's reply to a stored reading. Every step is synchronous, so `seq` follows the order of arrival. */
export class ReadingPipeline {
  readonly readings$: Observable<Reading>;
  readonly #readings = new WeakMap<Measurement, Reading>();

  constructor(
    measurements$: Observable<Measurement>,
    private readonly feed: Feed,
    recording: Recording,
    flagDoubts: (draft: Draft) => Draft,
    clockWatch: ClockWatch,
  ) {
    this.readings$ = measurements$.pipe(
      this.#eachOnItsOwn((measurement$) =>
        measurement$.pipe(
          map(decoded),
          map(calibrated),
          map((draft) => ({
            ...draft,
            wallMs: clockWatch.timeOf(draft),
            flags: [...draft.flags, ...clockWatch.flags],
          })),
          map(flagDoubts),
          map((draft) => toEntry(draft, feed.gatewayId, recording.nextSeq)),
          filter(({ reading }) => feed.isValid(topicOf('reading', reading.sensor), Reading, reading)),
          tap((entry) => recording.add({ ...entry, steppedMs: clockWatch.steppedMs })),
          map(({ reading }) => reading),
        ),
      ),
      share(),
    );
    this.readings$.subscribe((reading) => feed.publish('state', reading.sensor, reading));
  }

  /** What became of a measurement; undefined where it was set aside. */
  readingOf(measurement: Measurement): Reading | undefined {
    return this.#readings.get(measurement);
  }

  /** An error sets one measurement aside with its raw reply, and the stream goes on. */
  #eachOnItsOwn(steps: OperatorFunction<Measurement, Reading>): OperatorFunction<Measurement, Reading> {
    return mergeMap((measurement) =>
      of(measurement).pipe(
        steps,
        tap((reading) => this.#readings.set(measurement, reading)),
        catchError((error: unknown) => {
          const topic = topicOf('reading', measurement.sensor.id);
          this.feed.invalid$.next({ topic, problem: `${messageOf(error)}.`, payload: measurement.results });
          return EMPTY;
        }),
      ),
    );
  }
}

export function toEntry(
  { sensor, wallMs, values, flags, raw, columns, calibration }: Draft,
  gatewayId: string,
  seq: number,
): LogEntry {
  const reading = {
    ...sensor.stamp(gatewayId),
    ...(calibration && { calibration }),
    seq,
    time: new Date(wallMs).toISOString(),
    values,
    flags,
    raw,
  };
  return {
    reading,
    place: sensor.place.key,
    fields: columns.map(publicField),
  };
}
