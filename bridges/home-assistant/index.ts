import type { Mirror } from '../../gateway/mqtt/mirror.js';
import { type Extension, runMqttUplink } from '../../gateway/mqtt/uplink.js';
import type { Publication } from '../../gateway/pipeline/feed.js';
import type { Cancel } from '../../gateway/support/clock.js';
import type { RunUplink, UplinkContext } from '../../gateway/uplinks/uplink.js';
import { staleAfterMs } from '../../schemas/freshness.js';
import type { MqttUplink } from '../../schemas/uplinks.js';
import { type Device, gatewayDevice, ownTopic, sensorDevice, zoneDevice } from './devices.js';
import { waveformSvg } from './waveform-image.js';

/** The plain `mqtt` uplink, with Home Assistant's device discovery on the same connection. */
export const runHomeAssistant: RunUplink<MqttUplink> = (config, context, stop) =>
  runMqttUplink(config, context, stop, { extend: (mirror) => discovery(config, context, mirror) });

function discovery(config: MqttUplink, { feed, clock, document }: UplinkContext, mirror: Mirror): Extension {
  const { discoveryPrefix: prefix = 'homeassistant', commands = true } = config;
  const gateway = feed.gatewayId;
  const retained = new Map<string, string>();
  const goingStale = new Map<string, Cancel>();
  let cancelResend: Cancel | undefined;

  function retain(topic: string, payload: string): void {
    if (retained.get(topic) === payload) return;
    retained.set(topic, payload);
    mirror.outbox.put({ topic, payload, retain: true });
  }

  function announce(objectId: string, device: Device | null): void {
    const topic = `${prefix}/device/sdi12_${gateway}/${objectId}/config`;
    const announced = document<Record<string, string>>(`home-assistant/${objectId}`);
    const platforms = Object.fromEntries(
      Object.entries(device?.components ?? {}).map(([key, { platform }]) => [key, platform]),
    );
    // An entity goes only when it is first announced with nothing but its platform.
    const gone = Object.entries(announced.read() ?? {}).filter(
      ([key, platform]) => platforms[key] !== platform,
    );
    if (device && gone.length > 0) {
      const components = {
        ...device.components,
        ...Object.fromEntries(gone.map(([key, platform]) => [key, { platform }])),
      };
      mirror.outbox.put({ topic, payload: JSON.stringify({ ...device, components }) });
    }
    announced.writeLater(platforms);
    retain(topic, device ? JSON.stringify(device) : '');
  }

  /** Home Assistant stamps a state when it arrives, so an old one that is sent again must not count as available. */
  function setFresh(sensor: string, fresh: boolean): void {
    goingStale.get(sensor)?.();
    retain(ownTopic(gateway, sensor, 'fresh'), fresh ? 'online' : 'offline');
    const intervalMs = feed.current('info', sensor)?.intervalMs;
    if (fresh && intervalMs)
      goingStale.set(
        sensor,
        clock.after(staleAfterMs(intervalMs), () => setFresh(sensor, false)),
      );
  }

  function follow({ kind, id, payload }: Publication): void {
    const image = document<string>(`home-assistant/image/${id}`);
    if (kind === 'info') {
      announce(`sensor_${id}`, payload && sensorDevice(payload, commands));
      if (!payload) {
        goingStale.get(id)?.();
        for (const name of ['fresh', 'waveform'] as const) retain(ownTopic(gateway, id, name), '');
        return;
      }
      if (!retained.get(ownTopic(gateway, id, 'fresh'))) setFresh(id, false);
      const svg = image.read();
      if (svg) retain(ownTopic(gateway, id, 'waveform'), svg);
    } else if (kind === 'state' && payload && feed.current('sensorStatus', id) === 'online') {
      // The state that is restored at start comes before its sensor has answered.
      setFresh(id, true);
    } else if (kind === 'waveform' && payload) {
      const svg = waveformSvg(payload);
      image.writeLater(svg);
      retain(ownTopic(gateway, id, 'waveform'), svg);
    } else if (kind === 'zoneInfo') {
      announce(`zone_${id}`, payload && zoneDevice(payload));
    }
  }

  const resend = (): void => {
    for (const [topic, payload] of retained) mirror.outbox.put({ topic, payload, retain: true });
  };
  announce('gateway', gatewayDevice(gateway, commands));
  const subscription = feed.publications$.subscribe(follow);
  return {
    async connected(session) {
      session.onMessage(({ topic, payload }) => {
        if (topic !== `${prefix}/status` || payload.toString() !== 'online') return;
        cancelResend?.();
        // Spread out, so that not every device on the broker answers Home Assistant's start at once.
        cancelResend = clock.after(500 + 1500 * Math.random(), () => {
          resend();
          mirror.refresh();
        });
      });
      await session.subscribe(`${prefix}/status`);
      resend();
    },
    close() {
      subscription.unsubscribe();
      for (const cancel of [cancelResend, ...goingStale.values()]) cancel?.();
    },
  };
}
