import type { PortOptions } from './port.js';

/** The ways of real adapters, as far as their sources tell. */
export const ADAPTERS = {
  liudr: { mode: 'adapter', ownAddress: true, bootMs: 1500 },
  envirodiy: { mode: 'adapter', sketch: 'spelling', bootMs: 700 },
  rak: { mode: 'adapter', sketch: 'plain', bootMs: 700 },
  tekbox: { mode: 'adapter', terminator: '\r\n', buffered: true, noResponseMs: 300 },
} as const satisfies Record<string, PortOptions>;
