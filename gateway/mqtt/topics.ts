import type { Publication } from '../pipeline/feed.js';

/** A message on its way to one broker. */
export interface Message {
  topic: string;
  payload: string;
  retain?: boolean;
  correlationData?: Buffer;
  /** Its topic is worth one of the broker's few aliases. */
  aliased?: boolean;
  /** Does not wait for the uplink's `maxRate`. */
  urgent?: boolean;
  /** Sent instead where the payload is more than the broker or the link takes. */
  ifTooLarge?: string;
  /** Hears when the broker has taken it from the outbox. */
  onTaken?(): void;
}

/** Somewhere to publish at QoS 1. `publish` resolves when the broker has the message. */
export interface Outlet {
  publish(message: Message): Promise<void>;
}

export function rootOf(gatewayId: string): string {
  return `sdi12/${gatewayId}/`;
}

export function encode(payload: Publication['payload']): string {
  if (payload === null) return '';
  return typeof payload === 'string' ? payload : JSON.stringify(payload);
}
