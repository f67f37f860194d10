import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { sensorDevice } from '../../bridges/home-assistant/sensor-device.js';
import { zoneDevice } from '../../bridges/home-assistant/zone-device.js';
import { demoFarm } from '../../gateway/app/demo-farm.js';
import { loadProfiles } from '../../gateway/profiles/profiles.js';
import { playProfile } from '../../gateway/simulator/index.js';
import { staleAfterMs } from '../../schemas/freshness.js';
import { RARELY, until } from '../support/basics.js';
import { mosquitto } from '../support/mosquitto.js';
import { probe, rig } from '../support/rig.js';
import { subscriber } from '../support/subscriber.js';
import { lacks } from '../support/tools.js';

/** With the same template engine as Home Assistant, and stricter about what is undefined. */
function render(jobs) {
  const script = `import sys, json, jinja2, jinja2.sandbox
env = jinja2.sandbox.ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)
print(json.dumps([env.from_string(text).render(**values) for text, values in json.load(sys.stdin)]))`;
  return JSON.parse(
    execFileSync('/usr/bin/python3', ['-c', script], { input: JSON.stringify(jobs) }).toString(),
  );
}

const UNITS = {
  moisture: ['%'],
  humidity: ['%'],
  temperature: ['°C'],
  conductivity: ['\u03bcS/cm'],
  voltage: ['V'],
  pressure: ['kPa'],
  atmospheric_pressure: ['kPa'],
  precipitation: ['mm'],
  precipitation_intensity: ['mm/d'],
  distance: ['mm'],
  wind_speed: ['m/s'],
  wind_direction: ['°'],
  irradiance: ['W/m²'],
};
const BED = 'sensor_bed/config';

async function home(sensors = [probe('0')], uplink = {}, top = {}) {
  const broker = await mosquitto();
  const listener = await subscriber(broker.url, { protocolVersion: 5 });
  const zones = [{ id: 'z', fieldCapacity: '40%', refillPoint: '30%', probes: [{ sensor: 'bed' }] }];
  const bus = {
    interval: RARELY,
    sensors: [{ address: '0', name: 'bed', depth: '10cm', label: '{{ 1/0 }}' }],
  };
  const test = await rig({
    realTime: true,
    sensors,
    bus,
    config: {
      zones,
      uplinks: [{ id: 'ha', type: 'mqtt', url: broker.url, homeAssistant: true, ...uplink }],
      ...top,
    },
  });
  await listener.next('bed/fresh', (fresh) => fresh === 'online');
  return { broker, listener, test };
}

describe.skipIf(lacks('mosquitto', 'jinja2'))('Home Assistant', () => {
  it('renders every template against real payloads, with exact units, and its controls work', async () => {
    const profiles = loadProfiles();
    const others = ['meter-atmos-41', 'meter-teros-21'].map((id, index) =>
      playProfile(
        profiles.find((each) => each.id === id),
        `${index + 1}`,
      ),
    );
    const { listener, test } = await home([
      probe('0', { faults: { values: '+24.2+25.5+13.0+44-9999' } }),
      ...others,
    ]);
    const { components } = listener.last(BED);
    const [interval, address] = render([
      [components.interval.command_template, { value: 90.0 }],
      [components.address.command_template, { value: '7' }],
    ]);
    const presses = [
      ...['measure', 'verify', 'capture'].map((key) => [key, components[key].payload_press]),
      ['interval', interval],
      ['address', address],
    ];
    for (const [key, payload] of presses) {
      await listener.client.publishAsync(components[key].command_topic, payload);
      await listener.next(
        components[key].command_topic.replace('commands', 'replies'),
        ({ status }) => status === 'ok',
      );
    }
    await until(() => test.readings.length >= 4);
    await listener.next('zones/z/state', ({ status }) => status === 'dry');
    expect(await listener.next(components.waveform.image_topic)).toMatch(/^<svg.*<polyline/);
    expect(listener.last(BED).components).toEqual(components);

    const configs = [
      ...new Map(
        listener.messages
          .filter(({ topic }) => topic.endsWith('/config'))
          .map(({ topic, payload }) => [topic, payload]),
      ),
    ];
    expect(configs).toHaveLength(5);
    for (const [topic] of configs) expect(topic).toMatch(/^homeassistant\/device\/[\w-]+\/[\w-]+\/config$/);
    const entities = configs.flatMap(([, config]) => Object.values(config.components));
    expect(new Set(entities.map((entity) => entity.unique_id)).size).toBe(entities.length);
    for (const {
      platform,
      device_class: kind,
      unit_of_measurement: unit,
      availability,
      availability_mode: mode,
    } of entities) {
      if (platform === 'sensor' && kind && kind !== 'timestamp') expect(UNITS[kind]).toContain(unit);
      expect([mode, ...availability.map(({ topic }) => listener.last(topic))]).toEqual([
        'all',
        ...availability.map(() => 'online'),
      ]);
    }
    const stateful = entities.filter((entity) => entity.value_template);
    const states = render(
      stateful.map((entity) => [entity.value_template, { value_json: listener.last(entity.state_topic) }]),
    );
    for (const state of states) expect(state).toMatch(/^(-?[\d.]+|ON|OFF|None)$/);
    expect(
      Object.fromEntries(
        stateful.map((entity, index) => [entity.unique_id.replace('sdi12/test/', ''), states[index]]),
      ),
    ).toMatchObject({
      'sensors/bed/field_vwc': '24.2',
      'sensors/bed/field_pore_ec': 'None',
      'sensors/bed/flagged': 'ON',
      'sensors/bed/fault': 'OFF',
      'sensors/bed/idle_voltage': '11.9',
      'sensors/bed/interval': '90.0',
      'sensors/bed/address': '7',
      'zones/z/needs_water': 'ON',
      problem: 'OFF',
    });
    expect(components.address.enabled_by_default).toBe(false);
    expect(components.idle_voltage.suggested_display_precision).toBe(1);
    const rain = entities.find(({ unique_id: id }) => id.endsWith('field_precipitation'));
    expect(
      listener.last(rain.state_topic.replace(/state$/, 'info')).fields.filter(({ isSum }) => isSum),
    ).toMatchObject([{ key: 'precipitation' }, { key: 'lightning_strikes' }]);
    const shower = listener.last(rain.state_topic);
    expect([rain.state_class, ...render([[rain.last_reset_value_template, { value_json: shower }]])]).toEqual(
      ['total', shower.time],
    );
    const { value_template: needsWater } = listener.last('zone_z/config').components.needs_water;
    const { payload: unknown } = test.published.find(({ kind }) => kind === 'zoneState');
    expect(render([[needsWater, { value_json: unknown }]])).toEqual(['None']);
  });

  it('comes back after Home Assistant or the broker restarts, shows no old state as present, and goes on forget', async () => {
    const { broker, listener, test } = await home();
    const before = listener.all(BED).length;
    await listener.client.publishAsync('homeassistant/status', 'online');
    await until(() => listener.all(BED).length > before);
    await broker.stop();
    await broker.start();
    await (await subscriber(broker.url)).next(BED);

    test.wire.remove(test.wire.sensors[0]);
    await test.restart();
    const later = await subscriber(broker.url);
    await later.next('bed/state');
    await later.next('bed/fresh', (fresh) => fresh === 'offline');
    await test.ask('forget', { sensor: 'bed' });
    await until(() => later.last(BED) === '' && later.last('bed/fresh') === '');
  });

  it('hears the usual birth message under another prefix, and withdraws nothing at a start after a rename', async () => {
    const { broker, listener, test } = await home(undefined, { discoveryPrefix: 'other' });
    const before = listener.all(BED).length;
    await listener.client.publishAsync('homeassistant/status', 'online');
    await until(() => listener.all(BED).length > before);
    await test.ask('configure', { sensor: 'bed', name: 'herbs' });
    await listener.next('herbs/info');
    await test.restart();
    await (await subscriber(broker.url)).next('herbs/fresh', (fresh) => fresh === 'online');
    await test.ask('measure', { sensor: 'herbs' });
    await listener.next('herbs/reading', ({ seq }) => seq === test.readings.at(-1).seq);
    expect(listener.all('/config')).not.toContain('');
  });

  it('keeps a probe available when its interval grows', async () => {
    const { listener, test } = await home();
    await test.restart({ interval: '1s' });
    const seen = test.readings.length;
    await listener.next('bed/state', ({ seq }) => seq > test.readings[seen]?.seq);
    await until(() => listener.last('bed/fresh') === 'online');
    await test.ask('configure', { sensor: 'bed', interval: '1h' });
    const changes = listener.all('bed/fresh').length;
    await delay(staleAfterMs(1000) + 1000);
    expect(listener.all('bed/fresh').slice(changes)).not.toContain('offline');
  });

  it("shows a failed button, sets a zone's refill point, and gives US units", async () => {
    const { listener, test } = await home(undefined, {}, { units: 'us' });
    const { components: zone } = await listener.next('zone_z/config');
    const state = await listener.next('zones/z/state', ({ waterMm }) => waterMm);
    const [inches, payload] = render([
      [zone.water.value_template, { value_json: state }],
      [zone.refill_point.command_template, { value: 20 }],
    ]);
    expect([zone.water.unit_of_measurement, Number(inches)]).toEqual([
      'in',
      expect.closeTo(state.waterMm / 25.4, 3),
    ]);
    await listener.client.publishAsync(zone.refill_point.command_topic, payload);
    await listener.next(zone.refill_point.state_topic, ({ refillPoint }) => refillPoint === 20);

    const { measure, last_command: outcome } = listener.last(BED).components;
    test.wire.sensors[0].faults.dead = true;
    await listener.client.publishAsync(measure.command_topic, measure.payload_press);
    expect(await listener.next(outcome.state_topic)).toMatch(/^measure failed: /);
  });
});

it("the examples name entities that the demo's discovery makes", async () => {
  const farm = demoFarm(loadProfiles(), 0);
  const test = await rig({
    sensors: farm.sensors.map(({ simulated }) => simulated),
    bus: farm.bus,
    config: { zones: farm.zones },
  });
  await test.advance(15_000);
  const devices = [
    ...test.gateway.registry.sensors.map(({ id }) =>
      sensorDevice(test.current('info', id), { commands: true }),
    ),
    zoneDevice(test.current('zoneInfo', 'bed-1'), { commands: true }),
  ];
  const ids = devices.flatMap(({ components }) =>
    Object.values(components).map((each) => each.default_entity_id),
  );
  const used = ['dashboard', 'irrigation'].flatMap((name) =>
    readFileSync(`bridges/home-assistant/${name}.yaml`, 'utf8').match(/\w+\.bed_1\w+/g),
  );
  expect(used.filter((id) => !ids.includes(id))).toEqual([]);
});
