import type { AdapterWays, LinkConfig } from '../../schemas/config.js';
import { durationMs } from '../support/quantity.js';
import { PRESETS, UNSOURCED_PRESETS } from './presets.js';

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
  /** For this long after the start-up delay, silence may only mean that the adapter is still booting. */
  mayBootMs: number;
  startupCommands?: AdapterWays['startupCommands'];
  resetText?: string;
  replyEnding: string;
  /** Between replies it prints lines of its own, and may spell a reply out, a character to a line. */
  talks: boolean;
  silenceText?: string;
}

/** An Arduino is reset when its port opens, be that here or at a serial server. */
const BOOT_TIME = '2.5s';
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
      mayBootMs: 0,
      latencyMs: durationMs(link.latency ?? '30ms'),
      replyEnding: '\r\n',
      talks: false,
    };
  }
  const overTcp = link.type === 'tcp';
  const ways = { ...(link.preset && PRESETS[link.preset]), ...link };
  const { terminator = 'none', startupDelay = overTcp ? '100ms' : BOOT_TIME } = ways;
  const talks = ways.replyEnding === 'crcrlf';
  return {
    name: overTcp ? `${link.host}:${link.port}` : link.path,
    breakBy: 'adapter',
    baud: ways.baud ?? 9600,
    terminator: TERMINATORS[terminator] ?? terminator,
    echo: link.echo ?? false,
    startupDelayMs: durationMs(startupDelay),
    mayBootMs: ways.startupDelay === undefined && overTcp ? durationMs(BOOT_TIME) : 0,
    latencyMs: durationMs(link.latency ?? (overTcp ? '120ms' : '100ms')),
    ownAddress: ways.ownAddress,
    startupCommands: ways.startupCommands,
    resetText: ways.resetText,
    replyEnding: talks ? '\r\r\n' : '\r\n',
    talks,
    silenceText: ways.silenceText ?? 'No Response',
  };
}

export function isUntestedPreset(link: LinkConfig): boolean {
  return link.type !== 'uart' && link.preset !== undefined && UNSOURCED_PRESETS.includes(link.preset);
}
