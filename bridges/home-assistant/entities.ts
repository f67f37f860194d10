import { rootOf } from '../../gateway/mqtt/topics.js';
import { topicOf } from '../../gateway/pipeline/feed.js';
import { displayOf, type Units } from '../../gateway/profiles/display.js';
import { VERSION } from '../../gateway/support/package.js';

// Only ids and field keys, which are plain characters, ever go into a template.

export type Component = { platform: string } & Record<string, unknown>;

export interface Device {
  device: Record<string, unknown>;
  origin: { name: string; sw_version: string };
  qos: 1;
  components: Record<string, Component>;
}

export const diagnostic = { entity_category: 'diagnostic' };
/** Home Assistant shows the text "None" as unknown. */
export const onOff = (value: string, isOn = value): string =>
  `{{ 'None' if ${value} is none else 'ON' if ${isOn} else 'OFF' }}`;

export interface Options {
  commands: boolean;
  units?: Units;
}

/** The topics that this bridge adds for a sensor. `zones/<id>` stands for a zone, and `gateway/self` for the gateway. */
export function ownTopic(gateway: string, sensor: string, name: 'fresh' | 'waveform' | 'command'): string {
  return `${rootOf(gateway)}home-assistant/${sensor}/${name}`;
}

/** A button has no way of its own to show that it failed. */
export function lastCommand(gateway: string, subject: string): Component {
  return {
    platform: 'sensor',
    name: 'Last command',
    icon: 'mdi:message-alert-outline',
    state_topic: ownTopic(gateway, subject, 'command'),
  };
}

/** A number in the units that people chose. `value` is its place in the payload. */
export function measured(
  value: string,
  quantity: { key?: string; unit: string },
  units: Units | undefined,
): Record<string, unknown> {
  const { unit, scale, offset, decimals } = displayOf(quantity, units);
  return {
    // Home Assistant's units have the Greek mu, not the micro sign.
    unit_of_measurement: unit.replace('\u00b5', '\u03bc') || undefined,
    suggested_display_precision: decimals,
    value_template:
      scale === 1
        ? `{{ ${value} }}`
        : `{{ None if ${value} is none else (${value} * ${scale} + ${offset}) | round(4) }}`,
  };
}

/** `path` is unique and holds a place's key, so entities survive a new address, name or probe. */
export function device(
  gateway: string,
  path: string,
  id: string,
  details: Record<string, unknown>,
  components: Record<string, Component>,
): Device {
  const root = rootOf(gateway);
  const complete = Object.entries(components).map(([key, { needs = [], ...component }]) => [
    key,
    {
      ...component,
      unique_id: `${root}${path}${key}`,
      // Otherwise it would be made from the label, in the user's language.
      default_entity_id: `${component.platform}.${`${id}_${key.replace(/^field_/, '')}`
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, '_')
        .replace(/^_/, '')}`,
      availability: [root + topicOf('status'), ...(needs as string[])].map((topic) => ({ topic })),
      availability_mode: 'all',
    },
  ]);
  return {
    device: { identifiers: [root + path], ...(path && { via_device: root }), ...details },
    origin: { name: 'sdi12-gateway', sw_version: VERSION },
    qos: 1,
    components: Object.fromEntries(complete),
  };
}
