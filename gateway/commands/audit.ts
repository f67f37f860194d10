import type { Handler } from './command.js';

export const audit: Handler<'audit'> = ({ before, limit = 50 }, call) => ({
  entries: call.audit.list(before, limit),
});
