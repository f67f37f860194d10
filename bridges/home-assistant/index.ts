import type { Incoming } from '../../gateway/commands/request.js';
import type { Mirror } from '../../gateway/mqtt/mirror.js';
import { type Extension, runMqttUplink } from '../../gateway/mqtt/uplink.js';
import type { Publication } from '../../gateway/pipeline/feed.js';
import type { StoredDocument } from '../../gateway/store/documents.js';
import type { Cancel } from '../../gateway/support/clock.js';
import type { RunUplink, UplinkContext } from '../../gateway/uplinks/uplink.js';
import { COMMANDS, isCommandName, type Outcome } from '../../schemas/commands.js';
import { staleAfterMs } from '../../schemas/freshness.js';
import type { SensorInfo } from '../../schemas/payloads.js';
import type { MqttUplink } from '../../schemas/uplinks.js';
import { isRecord, parseOrUndefined } from '../remote-call.js';
import { type Device, ownTopic } from './entities.js';
import { gatewayDevice } from './gateway-device.js';
import { sensorDevice } from './sensor-device.js';
import { waveformSvg } from './waveform-image.js';
import { zoneDevice } from './zone-device.js';

const OWN_TOPICS = ['fresh', 'waveform', 'command'] as const;
/** Home Assistant sends its birth message here whatever its discovery prefix, unless told otherwise. */
const BIRTH_TOPIC = 'homeassistant/status';
const LONGEST_STATE = 255;

/** The plain `mqtt` uplink, with Home Assistant's device discovery on the same connection. */
export const runHomeAssistant: RunUplink<MqttUplink> = (config, context, stop) =>
  runMqttUplink(config, context, stop, { extend: (mirror) => discovery(config, context, mirror) });

function discovery(config: MqttUplink, context: UplinkContext, mirror: Mirror): Extension {
  const { feed, clock, document } = context;
  const { discoveryPrefix: prefix = 'homeassistant', commands = true } = config;
  const options = { commands, units: context.units };
  const birthTopics = new Set([BIRTH_TOPIC, `${prefix}/status`]);
  const gateway = feed.gatewayId;
  const retained = new Map<string, string>();
  const idsByPlace = new Map<string, string>();
  /** By place, for as long as its last reading is fresh. */
  const goingStale = new Map<string, { cancel: Cancel; intervalMs: number }>();
  /** What has been announced to this broker and not withdrawn: for each object, the platform of each entity. */
  const announced = (objectId: string): StoredDocument<Record<string, string>> =>
    document(`home-assistant/${objectId}`);
  const announcedIds = (): string[] =>
    context.documentsUnder('home-assistant/').filter((name) => !name.includes('/'));
  const configTopic = (id: string, objectId: string): string =>
    `${prefix}/device/sdi12_${id}/${objectId}/config`;
  let cancelResend: Cancel | undefined;
  let cancelWithdrawal: Cancel | undefined;

  function retain(topic: string, payload: string): void {
    if (retained.get(topic) === payload) return;
    if (payload) retained.set(topic, payload);
    else retained.delete(topic);
    mirror.outbox.put({ topic, payload, retain: true });
  }

  function announce(objectId: string, device: Device): void {
    const topic = configTopic(gateway, objectId);
    const platforms = Object.fromEntries(
      Object.entries(device.components).map(([key, { platform }]) => [key, platform]),
    );
    // An entity goes only when it is first announced with nothing but its platform.
    const gone = Object.entries(announced(objectId).read() ?? {}).filter(
      ([key, platform]) => platforms[key] !== platform,
    );
    if (gone.length > 0) {
      const components = {
        ...device.components,
        ...Object.fromEntries(gone.map(([key, platform]) => [key, { platform }])),
      };
      mirror.outbox.put({ topic, payload: JSON.stringify({ ...device, components }) });
    }
    announced(objectId).writeLater(platforms);
    retain(topic, JSON.stringify(device));
  }

  /** Once a change is complete: during a rename a place is without an id for a moment, and must keep its entities. */
  function withdrawWhatIsGone(): void {
    cancelWithdrawal = undefined;
    const present = feed.retained().flatMap((publication) => objectIdOf(publication) ?? []);
    for (const objectId of announcedIds().filter((each) => each !== 'gateway' && !present.includes(each))) {
      const topic = configTopic(gateway, objectId);
      retained.delete(topic);
      const onTaken = (): void => void (retained.has(topic) || announced(objectId).remove());
      mirror.outbox.put({ topic, payload: '', retain: true, onTaken });
    }
  }

  /** Home Assistant stamps a state when it arrives, so an old one that is sent again must not count as available. */
  function publishFreshness(place: string): void {
    const id = idsByPlace.get(place);
    if (id && feed.current('info', id)?.place === place)
      retain(ownTopic(gateway, id, 'fresh'), goingStale.has(place) ? 'online' : 'offline');
  }

  function freshen({ place, intervalMs }: SensorInfo): void {
    goingStale.get(place)?.cancel();
    const goStale = (): void => {
      goingStale.delete(place);
      publishFreshness(place);
    };
    goingStale.set(place, { intervalMs, cancel: clock.after(staleAfterMs(intervalMs), goStale) });
    publishFreshness(place);
  }

  function follow(publication: Publication): void {
    const { kind, id, payload } = publication;
    const info = feed.current('info', id);
    const image = document<string>(`home-assistant/image/${info?.place}`);
    if (kind === 'status' || (!payload && (kind === 'info' || kind === 'zoneInfo')))
      cancelWithdrawal ??= clock.after(0, withdrawWhatIsGone);
    if (kind === 'info' && payload) {
      idsByPlace.set(payload.place, id);
      announce(`sensor_${payload.place}`, sensorDevice(payload, options));
      // The next reading is then not due for a longer time.
      if (payload.intervalMs > (goingStale.get(payload.place)?.intervalMs ?? Infinity)) freshen(payload);
      publishFreshness(payload.place);
      const svg = image.read();
      if (svg) retain(ownTopic(gateway, id, 'waveform'), svg);
    } else if (kind === 'info') {
      for (const name of OWN_TOPICS) retain(ownTopic(gateway, id, name), '');
    } else if (kind === 'state' && payload && info && feed.current('sensorStatus', id) === 'online') {
      // The state that is restored at start comes before its sensor has answered.
      freshen(info);
    } else if (kind === 'waveform' && payload && info) {
      const svg = waveformSvg(payload);
      image.writeLater(svg);
      retain(ownTopic(gateway, id, 'waveform'), svg);
    } else if (kind === 'zoneInfo' && payload) {
      announce(`zone_${id}`, zoneDevice(payload, options));
    } else if (kind === 'zoneInfo') {
      retain(ownTopic(gateway, `zones/${id}`, 'command'), '');
    }
  }

  function showOutcome({ name, payload, origin }: Incoming, outcome: Outcome): void {
    if (origin.via !== config.id || !isCommandName(name) || COMMANDS[name].effect === 'reads') return;
    const request = parseOrUndefined(payload);
    const [sensor = '', zone = ''] = isRecord(request)
      ? [request.sensor, request.zone].map((id) => (typeof id === 'string' ? id : ''))
      : [];
    const subject = feed.current('info', sensor)
      ? sensor
      : feed.current('zoneInfo', zone)
        ? `zones/${zone}`
        : 'gateway/self';
    const text = outcome.status === 'ok' ? `${name}: done` : `${name} failed: ${outcome.error.message}`;
    retain(ownTopic(gateway, subject, 'command'), text.slice(0, LONGEST_STATE));
  }

  const resend = (): void => {
    for (const [topic, payload] of retained) mirror.outbox.put({ topic, payload, retain: true });
  };
  const announcedBefore = announcedIds();
  announce('gateway', gatewayDevice(gateway, options));
  const subscription = feed.publications$.subscribe(follow);
  subscription.add(
    context.dispatcher.outcomes$.subscribe(({ request, outcome }) => showOutcome(request, outcome)),
  );
  return {
    async connected(session) {
      session.onMessage(({ topic, payload }) => {
        if (!birthTopics.has(topic) || payload.toString() !== 'online') return;
        cancelResend?.();
        // Spread out, so that not every device on the broker answers Home Assistant's start at once.
        cancelResend = clock.after(500 + 1500 * Math.random(), () => {
          resend();
          mirror.refresh();
        });
      });
      for (const topic of birthTopics) await session.subscribe(topic);
    },
    resend,
    topicsUnder: (id, sensors) => [
      ...announcedBefore.map((objectId) => configTopic(id, objectId)),
      ...sensors.flatMap((sensor) => OWN_TOPICS.map((name) => ownTopic(id, sensor, name))),
    ],
    close() {
      subscription.unsubscribe();
      for (const cancel of [
        cancelResend,
        cancelWithdrawal,
        ...[...goingStale.values()].map((each) => each.cancel),
      ])
        cancel?.();
    },
  };
}

function objectIdOf({ kind, id, payload }: Publication): string | undefined {
  if (kind === 'info' && payload) return `sensor_${payload.place}`;
  return kind === 'zoneInfo' ? `zone_${id}` : undefined;
}
