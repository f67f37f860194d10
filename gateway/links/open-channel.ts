import type { LinkConfig } from '../../schemas/config.js';
import type { OpenChannel } from './channel.js';
import { serialChannel } from './serial-channel.js';
import { linkSettings } from './settings.js';
import { tcpChannel } from './tcp-channel.js';

export function channelFor(link: LinkConfig): OpenChannel {
  return link.type === 'tcp'
    ? tcpChannel(link.host, link.port)
    : serialChannel(link.path, linkSettings(link).baud);
}
