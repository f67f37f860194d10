import { GatewayError } from '../support/errors.js';
import type { Handler } from './command.js';

export const cancel: Handler<'cancel'> = ({ request }, call) => {
  if (call.cancelOthers(request)) return { request };
  throw new GatewayError(
    'invalid-request',
    `No command with the id ${JSON.stringify(request)} is running. It may have finished already.`,
  );
};
