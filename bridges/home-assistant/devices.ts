import { rootOf } from '../../gateway/mqtt/topics.js';
import { topicOf } from '../../gateway/pipeline/feed.js';
import { displayOf, type Units } from '../../gateway/profiles/display.js';
import { quantityOf, splitKey } from '../../gateway/profiles/quantities.js';
import { VERSION } from '../../gateway/support/package.js';
import type { Field, SensorInfo } from '../../schemas/payloads.js';
import type { ZoneInfo } from '../../schemas/zones.js';

// Only ids and field keys, which are plain characters, ever go into a template.

export type Component = { platform: string } & Record<string, unknown>;

export interface Device {
  device: Record<string, unknown>;
  origin: { name: string; sw_version: string };
  qos: 1;
  components: Record<string, Component>;
}

const CLASSES = new Map(
  Object.entries({
    moisture: ['vwc'],
    temperature: [
      'temperature',
      'air_temperature',
      'water_temperature',
      'surface_temperature',
      'sensor_temperature',
    ],
    conductivity: ['bulk_ec', 'pore_ec', 'bulk_ec_at25', 'pore_ec_at25', 'water_ec'],
    // Not matric potential, which growers read in kPa everywhere, and which that class would turn into psi.
    pressure: ['vapor_pressure'],
    atmospheric_pressure: ['air_pressure'],
    humidity: ['humidity'],
    irradiance: ['solar_radiation'],
    precipitation: ['precipitation'],
    distance: ['water_depth'],
    wind_speed: ['wind_speed', 'wind_gust'],
    wind_direction: ['wind_direction'],
    voltage: ['supply_voltage'],
  }).flatMap(([deviceClass, keys]) => keys.map((key) => [key, deviceClass] as const)),
);

const diagnostic = { entity_category: 'diagnostic' };
/** Home Assistant shows the text "None" as unknown. */
const onOff = (value: string, isOn = value): string =>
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
function lastCommand(gateway: string, subject: string): Component {
  return {
    platform: 'sensor',
    name: 'Last command',
    icon: 'mdi:message-alert-outline',
    state_topic: ownTopic(gateway, subject, 'command'),
  };
}

/** A number in the units that people chose. `value` is its place in the payload. */
function measured(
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
function device(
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

function valueEntity({ key, label, unit }: Field, units: Units | undefined): Component {
  const deviceClass = quantityOf(key)?.unit === unit ? CLASSES.get(splitKey(key)[0]) : undefined;
  return {
    platform: 'sensor',
    name: label,
    device_class: deviceClass,
    state_class: deviceClass === 'wind_direction' ? 'measurement_angle' : 'measurement',
    // An amount since the last reading is summed, not averaged, and each reading counts once.
    ...(deviceClass === 'precipitation' && {
      state_class: 'total',
      last_reset_value_template: '{{ value_json.time }}',
    }),
    // `value_json.values` would be the method of that name.
    ...measured(`value_json['values'].get('${key}')`, { key, unit }, units),
  };
}

export function sensorDevice(info: SensorInfo, { commands, units }: Options): Device {
  const { gateway, sensor, place } = info;
  const root = rootOf(gateway);
  const needs = [root + topicOf('sensorStatus', sensor)];
  const state = {
    state_topic: root + topicOf('state', sensor),
    needs: [...needs, ownTopic(gateway, sensor, 'fresh')],
  };
  const check = { ...diagnostic, state_topic: root + topicOf('diagnostics', sensor), needs };
  const stored = { state_topic: root + topicOf('info', sensor), needs };
  const volts = {
    platform: 'sensor',
    device_class: 'voltage',
    state_class: 'measurement',
    unit_of_measurement: 'V',
    suggested_display_precision: 1,
    ...check,
  };
  const button = (name: string, command: string): Component => ({
    platform: 'button',
    name,
    command_topic: `${root}commands/${command}`,
    payload_press: JSON.stringify({ sensor }),
    needs,
  });
  const address = {
    name: 'Address',
    enabled_by_default: false,
    ...stored,
    value_template: '{{ value_json.address }}',
  };
  const isTdr = info.rodLengthCm !== null;
  const details = {
    name: info.label || sensor,
    manufacturer: info.vendor,
    model: info.model,
    sw_version: info.firmware,
    serial_number: info.serial ?? undefined,
  };
  return device(gateway, `sensors/${place}/`, sensor, details, {
    ...Object.fromEntries(
      info.fields.map((field) => [`field_${field.key}`, { ...valueEntity(field, units), ...state }]),
    ),
    flagged: {
      platform: 'binary_sensor',
      name: 'Doubtful reading',
      device_class: 'problem',
      ...diagnostic,
      ...state,
      value_template: onOff('value_json.flags'),
    },
    address: { platform: 'sensor', ...diagnostic, ...address },
    ...(isTdr && {
      fault: {
        platform: 'binary_sensor',
        name: 'Self-check',
        device_class: 'problem',
        ...check,
        value_template: onOff('value_json.ok', 'not value_json.ok'),
      },
      idle_voltage: { ...volts, name: 'Supply, idle', value_template: '{{ value_json.idleVoltage }}' },
      active_voltage: {
        ...volts,
        name: 'Supply, measuring',
        value_template: '{{ value_json.activeVoltage }}',
      },
      waveform: {
        platform: 'image',
        name: 'Last waveform',
        image_topic: ownTopic(gateway, sensor, 'waveform'),
        content_type: 'image/svg+xml',
        needs,
      },
    }),
    ...(commands && {
      last_command: lastCommand(gateway, sensor),
      measure: button('Measure now', 'measure'),
      verify: button('Run self-check', 'verify'),
      ...(isTdr && { capture: button('Capture waveform', 'capture-waveform') }),
      interval: {
        platform: 'number',
        name: 'Interval',
        entity_category: 'config',
        unit_of_measurement: 's',
        mode: 'box',
        min: 1,
        max: Math.max(86_400, info.intervalMs / 1000),
        step: 1,
        ...stored,
        value_template: '{{ value_json.intervalMs / 1000 }}',
        command_topic: `${root}commands/configure`,
        command_template: `{"sensor": "${sensor}", "interval": "{{ value | int }}s"}`,
      },
      address: {
        platform: 'text',
        entity_category: 'config',
        min: 1,
        max: 1,
        pattern: '[0-9A-Za-z]',
        ...address,
        command_topic: `${root}commands/set-address`,
        command_template: `{"sensor": "${sensor}", "newAddress": {{ value | string | tojson }} }`,
      },
    }),
  });
}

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
