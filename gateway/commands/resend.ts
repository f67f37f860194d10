import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';

export const resend: Handler<'resend'> = ({ uplink: wanted, fromSeq, toSeq }, { uplinks }) => {
  const uplink = uplinks.find(({ id }) =>
    wanted === undefined ? uplinks.length === 1 : id === String(wanted),
  );
  if (!uplink) {
    const cure =
      uplinks.length > 0
        ? `Set "uplink" to one of: ${uplinks.map(({ id }) => id).join(', ')}.`
        : 'This gateway has none.';
    const cause = wanted === undefined ? 'The request names no uplink' : `There is no uplink "${wanted}"`;
    throw new GatewayError('invalid-request', `${cause}. ${cure}`);
  }
  if ((fromSeq ?? 1) > (toSeq ?? Infinity))
    throw new GatewayError('invalid-request', '"fromSeq" must not be after "toSeq".');
  const range =
    (fromSeq ?? toSeq) === undefined
      ? undefined
      : ([fromSeq ?? 1, toSeq ?? Infinity] satisfies [number, number]);
  return { uplink: uplink.id, readings: uplink.resend(range) };
};
