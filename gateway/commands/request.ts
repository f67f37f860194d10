import { COMMANDS, type CommandName, isCommandName, type Reply, RequestId } from '../../schemas/commands.js';
import { GatewayError } from '../support/errors.js';
import { conforms, describeProblem, didYouMean, problemsIn } from '../support/validate.js';

const MAX_REQUEST_BYTES = 8192;

export interface Origin {
  /** An uplink's id, or "broker" for the embedded one. */
  via: string;
  user?: string;
  readOnly: boolean;
  maxReplyBytes?(): number;
}

/** A request as it arrives, from any broker or bridge. */
export interface Incoming {
  name: string;
  payload: Buffer | string;
  retained?: boolean;
  origin: Origin;
  /** Gets any number of progress replies, then exactly one final reply. */
  reply(reply: Reply): void;
}

export type Arguments = Record<string, unknown> & { id?: string | number; expires?: string | number };

const invalid = (message: string): GatewayError => new GatewayError('invalid-request', message);

export function parseArguments(payload: Buffer | string): Record<string, unknown> {
  if (Buffer.byteLength(payload) > MAX_REQUEST_BYTES)
    throw invalid(`A request may be at most ${MAX_REQUEST_BYTES} bytes. Shorten it.`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(payload.toString().trim() || '{}');
  } catch {
    throw invalid(
      'The request is not valid JSON. Send an object such as {"sensor":"bed-1"}, with double quotes.',
    );
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) {
    throw invalid('The request must be a JSON object, such as {"sensor":"bed-1"}.');
  }
  return parsed as Record<string, unknown>;
}

/** The id to echo. It is sought even in a request that is too long or broken, so that its sender gets the error. */
export function idOf(payload: Buffer | string): string | number | undefined {
  let id: unknown;
  try {
    id = parseArguments(payload).id;
  } catch {
    const start = typeof payload === 'string' ? payload.slice(0, 300) : payload.toString('utf8', 0, 300);
    const [, text, number] = /^\s*\{\s*"id"\s*:\s*(?:"([^"\\]*)"|(\d+)\s*[,}])/.exec(start) ?? [];
    id = number === undefined ? text : Number(number);
  }
  return conforms(RequestId, id) ? id : undefined;
}

/** Throws unless this sender may run this request as it stands. */
export function admit(
  { name, payload, retained, origin }: Incoming,
  rawAllowed: boolean,
): { name: CommandName; args: Arguments } {
  if (retained)
    throw invalid(
      'A retained request is not run, because it would come back at every reconnect. Publish it without the retain flag.',
    );
  if (!isCommandName(name)) {
    throw new GatewayError(
      'unknown-command',
      `There is no command ${JSON.stringify(name.slice(0, 60))}.${didYouMean(name, Object.keys(COMMANDS))}`,
    );
  }
  if (origin.readOnly && COMMANDS[name].effect !== 'reads') {
    const cure =
      origin.user === undefined ? `Set commands: true on uplink "${origin.via}".` : 'Log in as an operator.';
    throw new GatewayError('forbidden', `This connection is read-only. ${cure}`);
  }
  if (name === 'raw' && !rawAllowed)
    throw new GatewayError(
      'forbidden',
      'The raw command is off. Set commands: { raw: true } in the configuration.',
    );
  const args = parseArguments(payload);
  const [problem] = problemsIn(COMMANDS[name].request, args);
  if (problem) throw invalid(describeProblem(problem));
  return { name, args };
}
