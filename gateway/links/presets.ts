import type { AdapterWays, LinkConfig } from '../../schemas/config.js';

export type PresetName = NonNullable<Extract<LinkConfig, { type: 'adapter' }>['preset']>;

/** Nothing but link settings, so an adapter that has no preset can be described in the file. */
export const PRESETS: Record<PresetName, AdapterWays & { baud: number }> = {
  // Opening the port resets its Arduino, which then sits in the boot loader.
  liudr: { baud: 9600, terminator: 'none', startupDelay: '2.5s', ownAddress: 'z' },
  // It starts in a mode for people, which adds a "!" and cannot reach lower-case addresses.
  envirodiy: {
    baud: 115_200,
    terminator: 'cr',
    startupDelay: '2.5s',
    startupCommands: [
      { send: 'mode v', expect: 'Verbatim mode' },
      { send: 'fb off', expect: 'Feedback off' },
    ],
    resetText: 'OPTIONS:',
    replyEnding: 'crcrlf',
  },
  tekbox: { baud: 19_200, terminator: 'crlf', startupDelay: '500ms' },
  vegetronix: { baud: 9600, terminator: 'cr', startupDelay: '500ms' },
};

/** No maker's document or working client confirms their settings. */
export const UNSOURCED_PRESETS: readonly PresetName[] = ['vegetronix'];
