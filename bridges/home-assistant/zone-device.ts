import { rootOf } from '../../gateway/mqtt/topics.js';
import { topicOf } from '../../gateway/pipeline/feed.js';
import type { ZoneInfo } from '../../schemas/zones.js';
import {
  type Component,
  type Device,
  device,
  lastCommand,
  measured,
  type Options,
  onOff,
} from './entities.js';

export function zoneDevice({ gateway, zone, label }: ZoneInfo, { commands, units }: Options): Device {
  const state_topic = rootOf(gateway) + topicOf('zoneState', zone);
  const figure = (name: string, key: string, unit: string): Component => ({
    platform: 'sensor',
    name,
    state_topic,
    state_class: 'measurement',
    // With a class, Home Assistant shows it in the user's own units.
    device_class: { mm: 'precipitation', 'mm/d': 'precipitation_intensity' }[unit],
    ...measured(key, { unit }, units),
  });
  const part = (whole: string, key: string): string =>
    `(value_json.${whole}.${key} if value_json.${whole} else None)`;
  const moment = (name: string, whole: string, key: string): Component => ({
    platform: 'sensor',
    name,
    device_class: 'timestamp',
    state_topic,
    value_template: `{{ ${part(whole, key)} }}`,
  });
  return device(
    gateway,
    `zones/${zone}/`,
    zone,
    { name: label || zone, model: 'Irrigation zone' },
    {
      needs_water: {
        platform: 'binary_sensor',
        name: 'Needs water',
        device_class: 'problem',
        state_topic,
        value_template: onOff('value_json.needsWater'),
      },
      water: figure('Water in the root zone', 'value_json.waterMm', 'mm'),
      depletion: figure('Depletion', 'value_json.depletionMm', 'mm'),
      depletion_percent: figure('Depletion share', 'value_json.depletionPercent', '%'),
      trend: figure('Trend', 'value_json.trendMmPerDay', 'mm/d'),
      water_use: figure('Daily use', 'value_json.waterUseMmPerDay', 'mm/d'),
      refill_at: moment('Refill at', 'forecast', 'refillAt'),
      last_wetting: moment('Last wetting', 'lastWetting', 'time'),
      last_wetting_mm: {
        ...figure('Last wetting amount', part('lastWetting', 'mm'), 'mm'),
        state_class: undefined,
      },
      ...(commands && {
        last_command: lastCommand(gateway, `zones/${zone}`),
        refill_point: {
          platform: 'number',
          name: 'Refill point',
          entity_category: 'config',
          unit_of_measurement: '%',
          mode: 'box',
          min: 0,
          max: 100,
          step: 0.1,
          state_topic: rootOf(gateway) + topicOf('zoneInfo', zone),
          value_template: '{{ value_json.refillPoint }}',
          command_topic: `${rootOf(gateway)}commands/set-zone`,
          command_template: `{"zone": "${zone}", "refillPoint": "{{ value | round(1) }}%"}`,
        },
      }),
    },
  );
}
