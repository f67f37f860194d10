import { rootOf } from '../../gateway/mqtt/topics.js';
import { topicOf } from '../../gateway/pipeline/feed.js';
import type { Units } from '../../gateway/profiles/display.js';
import { quantityOf, splitKey } from '../../gateway/profiles/quantities.js';
import type { Field, SensorInfo } from '../../schemas/payloads.js';
import {
  type Component,
  type Device,
  device,
  diagnostic,
  lastCommand,
  measured,
  type Options,
  onOff,
  ownTopic,
} from './entities.js';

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
