import { randomUUID } from 'node:crypto';
import { Subject } from 'rxjs';
import type { Flag } from '../../schemas/payloads.js';
import { type Amendment, CLOCK_SLACK_MS } from '../store/amendments.js';
import type { Store } from '../store/store.js';
import type { Boot } from '../support/boot.js';
import { type Clock, EARLIEST_WALL_MS } from '../support/clock.js';

/** A crystal's error. A smaller step makes up for drift, which had not yet touched the earlier readings. */
const DRIFT = 1e-4;
/** With no time service to ask, the earlier time may have been the wrong one, so the doubt does not last for ever. */
const DOUBT_MS = 86_400_000;

/** Readings from `fromSeq` on, which were stamped with the time since the boot plus `offsetMs`. */
interface Span {
  fromSeq: number;
  offsetMs: number;
  sinceMs: number;
  /** A time server vouched for it. */
  isRight?: boolean;
}

interface BootRecord {
  id: string;
  firstSeq: number;
  spans: Span[];
  /** The sum of the clock's steps, less those that made up for drift. */
  steppedMs: number;
  /** It began behind the last stored reading. */
  isBehind: boolean;
  /** Its time service is known not to have set the clock yet. */
  isUnset: boolean;
  /** The readings of earlier boots that were never set either. */
  unsetFromSeq?: number;
  /** Since when a battery has kept the time, through this boot and those. */
  keptSinceMs?: number;
  /** The readings that the boot before took by its last setting of the clock. */
  previous?: { fromSeq: number; lastTimeMs: number; isRight?: boolean };
}

const SET = { isBehind: false, isUnset: false, unsetFromSeq: undefined, previous: undefined };

/** The readings from `fromSeq` to `toSeq` were moved by `stepMs`. There may be none. */
export interface Step {
  stepMs: number;
  fromSeq: number;
  toSeq: number;
}

/** Notices steps of the wall clock against the time since the boot, and gives this boot's readings their true time. */
export class ClockWatch {
  readonly steps$ = new Subject<Step>();
  #record: BootRecord;
  /** The wall clock less the monotonic one, at the last full look. */
  #seenOffsetMs = Number.NaN;

  constructor(
    private readonly clock: Clock,
    private readonly store: Store,
  ) {
    const boot = this.#boot();
    const stored = store.notedBoot<BootRecord>();
    this.#record = stored?.id === boot.id ? stored : this.#newRecord(boot, stored);
    store.noteBoot(this.#record);
  }

  /** Quick enough to call before every reading is stamped or read. */
  check(): void {
    if (!(Math.abs(this.clock.wallMs() - this.clock.monotonicMs() - this.#seenOffsetMs) < CLOCK_SLACK_MS / 4))
      this.look();
  }

  /** Also asks the time service. */
  look(): void {
    const [boot, wallMs] = [this.#boot(), this.clock.wallMs()];
    this.#seenOffsetMs = wallMs - this.clock.monotonicMs();
    const now = {
      fromSeq: this.store.recording.nextSeq,
      offsetMs: Math.round(wallMs - boot.uptimeMs),
      sinceMs: boot.uptimeMs,
    };
    const isRight = !!boot.synchronised && wallMs >= EARLIEST_WALL_MS;
    const stepMs = now.offsetMs - (this.#span?.offsetMs ?? now.offsetMs);
    if (Math.abs(stepMs) >= CLOCK_SLACK_MS) this.#follow(now, stepMs, isRight);
    const { isBehind, spans } = this.#record;
    if (isRight && !this.#span?.isRight)
      // The clock may have been set before the gateway started, which shows no step.
      this.#note(
        { ...SET, spans: spans.map((span) => ({ ...span, isRight })) },
        this.#doubts(now, 0, isRight),
      );
    else if (
      isBehind &&
      boot.synchronised === undefined &&
      boot.uptimeMs - (spans[0]?.sinceMs ?? 0) > DOUBT_MS
    )
      this.#note({ isBehind: false });
  }

  /** When a measurement began, by the clock as it is now. */
  timeOf({ wallMs, monotonicMs }: { wallMs: number; monotonicMs?: number }): number {
    this.check();
    // The clock is not read again, since it may have been stepped since the check.
    const byPresentClock = (monotonicMs ?? Number.NaN) + this.#seenOffsetMs;
    return Math.abs(byPresentClock - wallMs) >= CLOCK_SLACK_MS ? Math.round(byPresentClock) : wallMs;
  }

  /** Goes with a time from `timeOf`, so that a later step can correct it. */
  get steppedMs(): number {
    return this.#record.steppedMs;
  }

  /** For a reading that is taken now. */
  get flags(): Flag[] {
    if (this.clock.wallMs() < EARLIEST_WALL_MS) return [{ code: 'clock-unset' }];
    return this.#record.isBehind ? [{ code: 'clock-stepped-back' }] : [];
  }

  get warning(): string | undefined {
    const [flag] = this.flags;
    const cause = flag?.code === 'clock-unset' ? 'is not set' : 'started behind the last stored reading';
    return (
      flag &&
      `The clock ${cause}, so readings have a wrong time. Set it before the next power cut, and they are corrected.`
    );
  }

  get #span(): Span | undefined {
    return this.#record.spans.at(-1);
  }

  #boot(): Boot {
    return this.clock.boot?.() ?? { id: randomUUID(), uptimeMs: this.clock.monotonicMs() };
  }

  #newRecord({ id, uptimeMs, synchronised, hasBattery }: Boot, before: BootRecord | undefined): BootRecord {
    const [wallMs, lastTimeMs, firstSeq] = [
      this.clock.wallMs(),
      this.store.reader.lastTimeMs(),
      this.store.recording.nextSeq,
    ];
    const [span] = before?.spans ?? [];
    return {
      id,
      firstSeq,
      spans: [{ fromSeq: firstSeq, offsetMs: Math.round(wallMs - uptimeMs), sinceMs: uptimeMs }],
      steppedMs: 0,
      isBehind: wallMs < lastTimeMs - CLOCK_SLACK_MS,
      isUnset: synchronised === false,
      unsetFromSeq: before?.isUnset ? (before.unsetFromSeq ?? before.firstSeq) : undefined,
      keptSinceMs: !hasBattery ? undefined : before?.isUnset ? before.keptSinceMs : wallMs,
      previous: span && { fromSeq: span.fromSeq, lastTimeMs, isRight: span.isRight },
    };
  }

  #follow(now: Span, stepMs: number, isVouchedFor: boolean): void {
    const { spans } = this.#record;
    const none = { stepMs, fromSeq: now.fromSeq, toSeq: now.fromSeq - 1 };
    if (now.offsetMs + now.sinceMs < EARLIEST_WALL_MS) {
      // A step to a time that cannot be right corrects nothing.
      this.#note({ spans: [...spans, now], steppedMs: this.steppedMs + stepMs });
      this.steps$.next(none);
      return;
    }
    const isDrift = Math.abs(stepMs) <= DRIFT * (now.sinceMs - (this.#span?.sinceMs ?? 0));
    const steps = spans
      .map(({ fromSeq, offsetMs, isRight }, index) => ({
        fromSeq,
        toSeq: (spans[index + 1] ?? now).fromSeq - 1,
        stepMs: isRight || isDrift ? 0 : now.offsetMs - offsetMs,
      }))
      .filter((step) => step.fromSeq <= step.toSeq && Math.abs(step.stepMs) >= CLOCK_SLACK_MS);
    const steppedMs = this.steppedMs + (isDrift ? 0 : stepMs);
    const amendments: Amendment[] = steps.map(({ fromSeq, toSeq }) => ({ fromSeq, toSeq, steppedMs }));
    if (!isDrift || isVouchedFor) amendments.push(...this.#doubts(now, stepMs, isVouchedFor));
    const fromSeq = spans.find(({ isRight }) => !isRight)?.fromSeq ?? now.fromSeq;
    this.#note({ ...SET, spans: [{ ...now, fromSeq }], steppedMs }, amendments);
    for (const step of steps.length > 0 ? steps : [none]) this.steps$.next(step);
  }

  /** Nothing ties an earlier boot to this one's time. It is in doubt if it was never set, or ends after this one began. */
  #doubts(now: Span, stepMs: number, isVouchedFor: boolean): Amendment[] {
    const { firstSeq, spans, unsetFromSeq = Infinity, keptSinceMs, previous } = this.#record;
    const beganMs = now.offsetMs + (spans[0]?.sinceMs ?? 0);
    const wasKept =
      keptSinceMs !== undefined &&
      Math.abs(stepMs) <= DRIFT * Math.max(0, now.offsetMs + now.sinceMs - keptSinceMs);
    // A time that was set by hand does not outweigh one from a time server.
    const overlaps =
      previous && (isVouchedFor || !previous.isRight) && previous.lastTimeMs > beganMs + CLOCK_SLACK_MS;
    const fromSeq = Math.min(wasKept ? Infinity : unsetFromSeq, overlaps ? previous.fromSeq : Infinity);
    return fromSeq < firstSeq ? [{ fromSeq, toSeq: firstSeq - 1 }] : [];
  }

  #note(change: Partial<BootRecord>, amendments: Amendment[] = []): void {
    this.#record = { ...this.#record, ...change };
    this.store.noteBoot(this.#record, amendments);
  }
}
