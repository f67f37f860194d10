import type { LinkConfig } from '../../schemas/config.js';
import { durationMs } from '../support/quantity.js';

export interface LinkSettings {
  /** A path or host:port, for messages. */
  name: string;
  /** Who makes the break: the adapter, or the host in one of two ways. */
  breakBy: 'adapter' | 'baud' | 'signal';
  baud: number;
  terminator: string;
  /** Whether commands are expected to come back. One that does is removed either way. */
  echo: boolean;
  startupDelayMs: number;
  /** What the driver, the adapter and the network may add to the standard's times. */
  latencyMs: number;
  ownAddress?: string;
}

interface Preset {
  baud: number;
  terminator: string;
  startupDelay: string;
  ownAddress?: string;
  /** No maker's document or working client confirms these settings. */
  untested?: true;
}

const PRESETS = {
  // Opening the port resets its Arduino, which then sits in the boot loader.
  liudr: { baud: 9600, terminator: 'none', startupDelay: '2.5s', ownAddress: 'z' },
  tekbox: { baud: 19200, terminator: 'crlf', startupDelay: '500ms', untested: true },
  vegetronix: { baud: 9600, terminator: 'cr', startupDelay: '500ms', untested: true },
} as const satisfies Record<string, Preset>;

const TERMINATORS: Record<string, string> = { none: '', cr: '\r', lf: '\n', crlf: '\r\n' };

export function linkSettings(link: LinkConfig): LinkSettings {
  if (link.type === 'uart') {
    return {
      name: link.path,
      breakBy: link.break ?? 'baud',
      baud: 1200,
      terminator: '',
      echo: link.echo ?? false,
      startupDelayMs: durationMs(link.startupDelay ?? '0s'),
      latencyMs: durationMs(link.latency ?? '30ms'),
    };
  }
  const overTcp = link.type === 'tcp';
  const preset: Preset = link.preset
    ? PRESETS[link.preset]
    : { baud: 9600, terminator: 'none', startupDelay: overTcp ? '100ms' : PRESETS.liudr.startupDelay };
  const terminator = link.terminator ?? preset.terminator;
  return {
    name: overTcp ? `${link.host}:${link.port}` : link.path,
    breakBy: 'adapter',
    baud: (overTcp ? undefined : link.baud) ?? preset.baud,
    terminator: TERMINATORS[terminator] ?? terminator,
    echo: link.echo ?? false,
    startupDelayMs: durationMs(link.startupDelay ?? preset.startupDelay),
    latencyMs: durationMs(link.latency ?? (overTcp ? '120ms' : '100ms')),
    ownAddress: link.ownAddress ?? preset.ownAddress,
  };
}

export function isUntestedPreset(link: LinkConfig): boolean {
  return link.type !== 'uart' && link.preset !== undefined && 'untested' in PRESETS[link.preset];
}
