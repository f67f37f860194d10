import { rootOf } from '../../gateway/mqtt/topics.js';
import { topicOf } from '../../gateway/pipeline/feed.js';
import { VERSION } from '../../gateway/support/package.js';
import { type Device, device, diagnostic, lastCommand, type Options } from './entities.js';

export function gatewayDevice(gateway: string, { commands }: Options): Device {
  const root = rootOf(gateway);
  const health = { ...diagnostic, state_topic: root + topicOf('health') };
  const sum = (section: string, key: string): string =>
    `{{ value_json.${section}.values() | sum(attribute='${key}') }}`;
  const linksDown = "value_json.buses.values() | selectattr('link', 'eq', 'down') | list";
  return device(
    gateway,
    '',
    `sdi12_${gateway}`,
    { name: `SDI-12 gateway ${gateway}`, model: 'sdi12-gateway', sw_version: VERSION },
    {
      problem: {
        platform: 'binary_sensor',
        name: 'Link or store',
        device_class: 'problem',
        ...health,
        value_template: `{{ 'ON' if ${linksDown} or value_json.store.state != 'ok' or value_json.store.warning is defined or value_json.clockWarning is defined else 'OFF' }}`,
      },
      offline: {
        platform: 'sensor',
        name: 'Sensors offline',
        state_class: 'measurement',
        ...health,
        value_template: sum('buses', 'sensorsOffline'),
      },
      crc_errors: {
        platform: 'sensor',
        name: 'CRC errors',
        state_class: 'total_increasing',
        ...health,
        value_template: sum('buses', 'crcErrors'),
      },
      backlog: {
        platform: 'sensor',
        name: 'Backlog',
        state_class: 'measurement',
        ...health,
        value_template: sum('uplinks', 'backlog'),
      },
      ...(commands && {
        last_command: lastCommand(gateway, 'gateway/self'),
        scan: {
          platform: 'button',
          name: 'Scan',
          entity_category: 'config',
          command_topic: `${root}commands/scan`,
          payload_press: '{}',
        },
      }),
    },
  );
}
