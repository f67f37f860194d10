import { randomUUID } from 'node:crypto';
import type { TSchema } from '@sinclair/typebox';
import { Subject } from 'rxjs';
import type { Report } from '../../schemas/payloads.js';
import { type PayloadOf, TOPICS, type TopicKind } from '../../schemas/topics.js';
import { type Clock, isoNow } from '../support/clock.js';
import { describeProblem, problemsIn } from '../support/validate.js';

/** A payload for one topic. `id` is the sensor's, where the topic has one; `null` clears a retained topic. */
export type Publication = {
  [K in TopicKind]: { kind: K; id: string; topic: string; payload: PayloadOf<K> | null };
}[TopicKind];

export interface InvalidPayload {
  topic: string;
  problem: string;
  payload: unknown;
}

export function topicOf(kind: TopicKind, id = ''): string {
  return TOPICS[kind].path.replace('{id}', id);
}

export function retainedKinds(of: 'sensors' | 'zones'): TopicKind[] {
  return (Object.keys(TOPICS) as TopicKind[]).filter(
    (kind) => TOPICS[kind].retained && TOPICS[kind].path.startsWith(of),
  );
}

/** Everything the gateway says, apart from the log of readings. Only valid payloads get in. */
export class Feed {
  readonly instance: string = randomUUID();
  readonly publications$ = new Subject<Publication>();
  readonly invalid$ = new Subject<InvalidPayload>();
  /** Each id that has had a topic published or cleared in this run. */
  readonly ids = { sensors: new Set<string>(), zones: new Set<string>() };
  readonly #retained = new Map<string, Publication>();

  constructor(
    readonly gatewayId: string,
    private readonly clock: Clock,
  ) {}

  readonly report: Report = (event) => {
    this.publish('event', '', { gateway: this.gatewayId, time: isoNow(this.clock), ...event });
  };

  publish<K extends TopicKind>(kind: K, id: string, payload: PayloadOf<K>): void {
    const topic = topicOf(kind, id);
    if (!this.isValid(topic, TOPICS[kind].schema, payload)) return;
    const publication = { kind, id, topic, payload } as Publication;
    this.#noteId(topic, id);
    if (TOPICS[kind].retained) this.#retained.set(topic, publication);
    this.publications$.next(publication);
  }

  clear(kind: TopicKind, id: string): void {
    const topic = topicOf(kind, id);
    this.#noteId(topic, id);
    this.#retained.delete(topic);
    this.publications$.next({ kind, id, topic, payload: null });
  }

  /** Clears every retained topic of a sensor or a zone. */
  clearAll(of: 'sensors' | 'zones', id: string): void {
    for (const kind of retainedKinds(of)) this.clear(kind, id);
  }

  /** Passes a payload that fails to `invalid$`. */
  isValid(topic: string, schema: TSchema, payload: unknown): boolean {
    const [problem] = problemsIn(schema, payload);
    if (problem) this.invalid$.next({ topic, problem: describeProblem(problem), payload });
    return !problem;
  }

  /** The present value of a retained topic. */
  current<K extends TopicKind>(kind: K, id = ''): PayloadOf<K> | undefined {
    return (this.#retained.get(topicOf(kind, id))?.payload as PayloadOf<K> | null) ?? undefined;
  }

  retained(): Publication[] {
    return [...this.#retained.values()];
  }

  #noteId(topic: string, id: string): void {
    if (id) this.ids[topic.startsWith('zones/') ? 'zones' : 'sensors'].add(id);
  }
}
