import type { UplinkContext } from '../gateway/uplinks/uplink.js';
import type { Outcome } from '../schemas/commands.js';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function parseOrUndefined(text: Buffer | string): unknown {
  try {
    return JSON.parse(text.toString());
  } catch {
    return undefined;
  }
}

/** A platform's remote call, as a command. Platforms take one answer, so progress is left out. */
export function callCommand(
  { dispatcher }: UplinkContext,
  via: string,
  name: string,
  payload: string | Buffer,
  maxBytes: number,
): Promise<Outcome> {
  return new Promise((resolve) => {
    dispatcher.handle({
      name,
      payload,
      origin: { via, readOnly: false },
      reply(reply) {
        if (reply.status === 'progress') return;
        const message = `The reply is larger than the platform's ${maxBytes} bytes. Ask for less.`;
        resolve(
          Buffer.byteLength(JSON.stringify(reply)) > maxBytes
            ? { status: 'error', error: { code: 'unsupported', message } }
            : reply,
        );
      },
    });
  });
}
