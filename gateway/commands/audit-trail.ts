import type { AuditEntry, Outcome } from '../../schemas/commands.js';
import type { Journal, JournalEntry } from '../store/journal.js';
import { GatewayError, messageOf } from '../support/errors.js';

export interface AuditRecord extends Pick<AuditEntry, 'time' | 'command' | 'via' | 'user' | 'request'> {
  /** The key of the probe that it works on. */
  subject?: string;
  outcome?: Outcome;
}

/** More than can be running at once, so every record that a crash left open is among this many. */
const RECENT = 200;

/** The commands that changed something. It is also the record of their ids, which so outlives a restart. */
export class AuditTrail {
  constructor(private readonly journal: Journal<AuditRecord>) {}

  /** A command that cannot be recorded is not run. */
  open(key: string, record: AuditRecord): JournalEntry<AuditRecord> {
    try {
      return { id: this.journal.add(key, record), key, body: record };
    } catch (error) {
      throw new GatewayError(
        'busy',
        `The command was not run, because it cannot be recorded (${messageOf(error)}). Free some disk space.`,
      );
    }
  }

  amend(entry: JournalEntry<AuditRecord>, change: Pick<AuditRecord, 'subject' | 'outcome'>): void {
    Object.assign(entry.body, change);
    try {
      this.journal.replace(entry);
    } catch {
      // The record stays open, and is concluded at the next start.
    }
  }

  outcomeOf(key: string): Outcome | undefined {
    return this.journal.list({ keys: [key], limit: 1 })[0]?.body.outcome;
  }

  unfinished(): JournalEntry<AuditRecord>[] {
    return this.journal.list({ limit: RECENT }).filter(({ body }) => !body.outcome);
  }

  list(before: number | undefined, limit: number): AuditEntry[] {
    return this.journal
      .list({ beforeId: before, limit })
      .map(({ id, body: { subject: _subject, outcome, ...record } }) => ({
        entry: id,
        ...record,
        status: outcome?.status ?? 'running',
        ...(outcome?.status === 'error' && { error: outcome.error.message }),
      }));
  }
}
