import type { TSchema } from '@sinclair/typebox';
import { Subject } from 'rxjs';
import {
  COMMANDS,
  type CommandName,
  isCommandName,
  type Outcome,
  type Reply,
  ReplyWith,
} from '../../schemas/commands.js';
import type { JournalEntry } from '../store/journal.js';
import { isoNow, sleep } from '../support/clock.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { sharedController } from '../support/signals.js';
import type { AuditRecord } from './audit-trail.js';
import type { Call, Services } from './command.js';
import { HANDLERS } from './handlers.js';
import { instantMs } from './instant.js';
import { progressReporter } from './progress.js';
import { QueryQueue } from './query-queue.js';
import { RecentOutcomes } from './recent-outcomes.js';
import { type Arguments, admit, type Incoming, idOf } from './request.js';
import { concludeSetAddress } from './set-address.js';

export const MAX_WAITING = 64;

const REPLY_SCHEMAS = new Map<string, TSchema>(
  Object.entries(COMMANDS).map(([name, { data }]) => [name, ReplyWith(data)]),
);

/** A request that has no final reply yet. Repeats of it listen too. */
interface Run {
  key: string;
  id?: string | number;
  controller: AbortController;
  listeners: ((reply: Reply) => void)[];
  finished?: Promise<void>;
}

/** Runs requests from every broker and bridge, and sees that each gets exactly one final reply. */
export class Dispatcher {
  /** Final replies to requests from before a crash, for the broker that each came from. */
  readonly lateReplies$ = new Subject<{ via: string; name: string; reply: Reply }>();
  /** Each request with its final reply. */
  readonly outcomes$ = new Subject<{ request: Incoming; outcome: Outcome }>();
  readonly #runs = new Set<Run>();
  readonly #recent = new RecentOutcomes();
  /** Apart, so that pages of history do not push out the outcome of something that touched a bus. */
  readonly #recentReads = new RecentOutcomes();
  readonly #queries: QueryQueue;
  #stopped: GatewayError | undefined;

  constructor(
    private readonly services: Services,
    private readonly onBug: (error: unknown) => void,
  ) {
    this.#queries = new QueryQueue(services.clock);
  }

  /** Never throws. */
  handle(incoming: Incoming): void {
    const id = idOf(incoming.payload);
    const listener = (reply: Reply): void => {
      incoming.reply({ ...(id !== undefined && { id }), ...reply });
      if (reply.status !== 'progress') this.outcomes$.next({ request: incoming, outcome: reply });
    };
    try {
      const { name, args } = admit(incoming, this.services.rawAllowed);
      const key = id === undefined ? '' : `${name} ${id}`;
      const earlier =
        key &&
        (this.#recent.get(key) ??
          this.#recentReads.get(key) ??
          (COMMANDS[name].effect === 'changes' && this.services.audit.outcomeOf(key)));
      if (earlier) {
        listener(earlier);
        return;
      }
      const running = key && [...this.#runs].find((run) => run.key === key);
      // "Busy" would be a false answer about a command that runs, so its repeats have room of their own.
      if (!running || running.listeners.length >= MAX_WAITING) this.#requireRoom(name);
      if (running) running.listeners.push(listener);
      else
        this.#begin({ key, id, controller: sharedController(), listeners: [listener] }, name, args, incoming);
    } catch (error) {
      listener(this.#failure(error));
    }
  }

  /** Gives an outcome to each command that the last run left open. */
  concludeUnfinished(): void {
    for (const entry of this.services.audit.unfinished()) {
      const { command, request, subject, via } = entry.body;
      const id = request.id as Arguments['id'];
      const listener = (reply: Reply): void =>
        this.lateReplies$.next({ via, name: command, reply: { ...(id !== undefined && { id }), ...reply } });
      const run: Run = { key: entry.key, id, controller: sharedController(), listeners: [listener] };
      this.#track(run, command, entry, async () => {
        if (subject)
          return concludeSetAddress(
            this.services,
            subject,
            String(request.newAddress),
            run.controller.signal,
          );
        throw new GatewayError(
          'cancelled',
          'The gateway stopped while this command ran. Check its effect, and send it again with a new id if need be.',
        );
      });
    }
  }

  /** Resolves when every request has had its final reply. */
  async stop(reason: GatewayError): Promise<void> {
    this.#stopped = reason;
    for (const { controller } of this.#runs) controller.abort(reason);
    await Promise.all([...this.#runs].map(({ finished }) => finished));
  }

  #requireRoom(name: CommandName): void {
    if (this.#stopped) throw this.#stopped;
    const waiting = [...this.#runs].reduce((sum, { listeners }) => sum + listeners.length, 0);
    if (waiting >= MAX_WAITING && name !== 'cancel') {
      throw new GatewayError(
        'busy',
        `${MAX_WAITING} requests are already waiting. Send this one again when some have been answered.`,
      );
    }
  }

  #begin(run: Run, name: CommandName, args: Arguments, { origin }: Incoming): void {
    const { audit, clock, feed } = this.services;
    const expired = new GatewayError(
      'expired',
      'The request is past its "expires" time. If that seems wrong, check the gateway\'s clock.',
    );
    const leftMs = (instantMs('expires', args.expires) ?? Infinity) - clock.wallMs();
    if (leftMs <= 0) throw expired;
    const { effect } = COMMANDS[name];
    const { via, user } = origin;
    const entry =
      effect === 'changes'
        ? audit.open(run.key, { time: isoNow(clock), command: name, via, user: user ?? null, request: args })
        : undefined;
    if (effect !== 'reads') {
      const message = `Command ${name} from ${user ?? 'a client'} through ${via}: ${JSON.stringify(args)}`;
      feed.report({ type: 'command', level: 'info', message, command: name, via, user });
    }
    // Expiry ends a wait for the bus, not work that is under way.
    const stopExpiry =
      leftMs < Infinity ? clock.after(leftMs, () => run.controller.abort(expired)) : undefined;
    const call: Call = {
      ...this.services,
      signal: run.controller.signal,
      progress: progressReporter(clock, (data) => {
        if (data.done > 0) stopExpiry?.();
        const reply = { status: 'progress', data } as const;
        if (this.#isValid(name, reply)) for (const listener of run.listeners) listener(reply);
      }),
      pause: () => sleep(clock, 0, run.controller.signal),
      maxReplyBytes: origin.maxReplyBytes ?? (() => Infinity),
      noteSubject: (subject) => entry && audit.amend(entry, { subject }),
      cancelOthers: (id) => {
        const others = [...this.#runs].filter(
          (other) => other !== run && other.id !== undefined && String(other.id) === String(id),
        );
        for (const { controller } of others)
          controller.abort(new GatewayError('cancelled', 'Cancelled on request.'));
        return others.length > 0;
      },
    };
    const handler = HANDLERS[name] as (request: Arguments, call: Call) => unknown;
    this.#track(run, name, entry, async () => {
      try {
        if (effect !== 'reads') return await handler(args, call);
        return await this.#queries.run((pause) => handler(args, { ...call, pause }), call.signal);
      } finally {
        stopExpiry?.();
      }
    });
  }

  #track(
    run: Run,
    name: string,
    entry: JournalEntry<AuditRecord> | undefined,
    work: () => Promise<unknown>,
  ): void {
    this.#runs.add(run);
    run.finished = work()
      .then((data): Outcome => {
        const outcome = { status: 'ok', data } as const;
        if (this.#isValid(name, outcome)) return outcome;
        throw new GatewayError(
          'internal',
          'The reply failed its schema and was set aside. See the events topic.',
        );
      })
      .catch((error: unknown) => this.#failure(error))
      .then((outcome) => {
        this.#runs.delete(run);
        if (entry) this.services.audit.amend(entry, { outcome });
        const reads = isCommandName(name) && COMMANDS[name].effect === 'reads';
        if (run.key) (reads ? this.#recentReads : this.#recent).add(run.key, outcome);
        for (const listener of run.listeners) listener(outcome);
      })
      .catch(this.onBug);
  }

  #isValid(name: string, reply: Reply): boolean {
    const schema = REPLY_SCHEMAS.get(name);
    return schema !== undefined && this.services.feed.isValid(`replies/${name}`, schema, reply);
  }

  #failure(error: unknown): Outcome {
    if (error instanceof GatewayError)
      return { status: 'error', error: { code: error.code, message: error.message } };
    this.onBug(error);
    return {
      status: 'error',
      error: { code: 'internal', message: `The gateway failed: ${messageOf(error)}. See its log.` },
    };
  }
}
