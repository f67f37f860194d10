import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttps } from 'node:https';
import { createServer as createTls } from 'node:tls';
import mqttPacket from 'mqtt-packet';
import { onTestFinished } from 'vitest';
import { freePort } from './basics.js';

// Loopback servers that hold a client to each service's documented rules. `held` is what they have stored,
// as `sensor time vwc`; `broken` lists the rules that were broken.

export const keyOf = ({ sensor, time, values }) => `${sensor} ${time} ${values.vwc}`;
const iso = (ms) => new Date(Math.round(ms)).toISOString();
const pems = ({ ca, server }) => ({
  ca: readFileSync(ca),
  cert: readFileSync(server.cert),
  key: readFileSync(server.key),
});

async function serving(server, extra) {
  const sockets = new Set();
  server.on('secureConnection', (socket) => sockets.add(socket.on('error', () => {})));
  const port = await freePort();
  const self = Object.assign(extra, {
    port,
    start: () => once(server.listen(port, '127.0.0.1'), 'listening'),
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  });
  await self.start();
  onTestFinished(() => self.stop());
  return self;
}

/** `rules.connect` says whether to admit; `rules.publish` may return a reason code or 'drop', and throws on a broken rule. */
function mqttServer(certs, rules, tls = {}) {
  const self = {
    held: new Set(),
    broken: [],
    messages: [],
    filters: [],
    connections: 0,
    push: (_topic, _body) => {},
  };
  const server = createTls({ ...pems(certs), ...tls }, (socket) => {
    let protocolVersion = 4;
    const write = (packet) => socket.write(mqttPacket.generate(packet, { protocolVersion }));
    const parser = mqttPacket.parser().on('packet', (packet) => {
      try {
        if (packet.cmd === 'connect') {
          protocolVersion = packet.protocolVersion;
          const admitted = rules.connect(packet, socket, self);
          self.connections += Number(admitted);
          self.push = (topic, body) =>
            write({ cmd: 'publish', topic, payload: JSON.stringify(body), qos: 0 });
          write({ cmd: 'connack', returnCode: admitted ? 0 : 5, reasonCode: admitted ? 0 : 135 });
        } else if (packet.cmd === 'publish') {
          const text = packet.payload.toString();
          const message = { ...packet, atMs: Date.now(), body: /^[[{]/.test(text) ? JSON.parse(text) : text };
          self.messages.push(message);
          const reasonCode = rules.publish(message, self) ?? 0;
          if (reasonCode !== 'drop' && packet.qos > 0)
            write({ cmd: 'puback', messageId: packet.messageId, reasonCode });
        } else if (packet.cmd === 'subscribe') {
          self.filters.push(...packet.subscriptions.map(({ topic }) => topic));
          write({ cmd: 'suback', messageId: packet.messageId, granted: [1] });
        } else if (packet.cmd === 'pingreq') write({ cmd: 'pingresp' });
        else if (packet.cmd === 'disconnect') socket.end();
      } catch (error) {
        self.broken.push(error.message);
        socket.destroy();
      }
    });
    socket.on('data', (bytes) => parser.parse(bytes));
  });
  return serving(server, self);
}

function must(holds, rule) {
  if (!holds) throw new Error(rule);
}

/** A device that is no gateway gets no answer on the gateway's topics. */
export async function thingsBoard(certs, reasonFor = (_rows) => 0, { isGateway = true } = {}) {
  const server = await mqttServer(certs, {
    connect: ({ username }) => username === 'token',
    publish({ topic, body, payload }, { held }) {
      must(
        /^v1\/(gateway\/(connect|disconnect|telemetry|attributes|rpc)|devices\/me\/rpc\/response\/\d+)$/.test(
          topic,
        ),
        `topic ${topic}`,
      );
      must(payload.length <= 65_536, 'payload size');
      if (!isGateway) return 'drop';
      if (topic !== 'v1/gateway/telemetry') return 0;
      const rows = Object.entries(body).flatMap(([device, each]) =>
        each.map(({ ts, values }) => ({ sensor: device.split('/')[1], time: iso(ts), values })),
      );
      must(
        rows.every(({ values }) => !Object.values(values).includes(null)),
        'null value',
      );
      must(rows.flatMap(({ values }) => Object.keys(values)).length <= 100, 'data points a second');
      const reason = reasonFor(rows);
      if (!reason) for (const row of rows.filter(({ sensor }) => sensor !== 'zones')) held.add(keyOf(row));
      return reason;
    },
  });
  return Object.assign(server, {
    uplink: {
      type: 'thingsboard',
      url: `mqtts://127.0.0.1:${server.port}`,
      token: 'token',
      tls: { ca: certs.ca },
      dataPointsPerMinute: 1e6,
    },
  });
}

/** AWS drops a throttled message without a word, and keeps the connection. */
export async function awsIot(certs, throttles = (_body) => false, { mayRetain = false } = {}) {
  const rules = {
    connect({ keepalive, clientId, will }, socket) {
      must(socket.alpnProtocol === 'x-amzn-mqtt-ca' && socket.servername === 'localhost', 'ALPN and SNI');
      must(
        keepalive >= 30 && keepalive <= 1200 && clientId.length <= 128 && (mayRetain || !will?.retain),
        'connect limits',
      );
      return true;
    },
    publish({ topic, qos, retain, payload, body, atMs }, { held, messages }) {
      must(qos < 2 && (mayRetain || !retain), 'QoS 2, or retain without its permission');
      must(topic.length <= 256 && topic.split('/').length <= 8 && payload.length <= 131_072, 'size limits');
      must(messages.length <= 130 || atMs - messages.at(-131).atMs >= 1000, 'rate');
      if (!topic.endsWith('/reading')) return;
      if (throttles(body)) return 'drop';
      held.add(keyOf(body));
    },
  };
  const server = await mqttServer(certs, rules, { requestCert: true, ALPNProtocols: ['x-amzn-mqtt-ca'] });
  return Object.assign(server, {
    uplink: {
      type: 'aws-iot',
      endpoint: '127.0.0.1',
      port: server.port,
      tls: { ca: certs.ca, servername: 'localhost', ...certs.client },
    },
  });
}

export async function azureHub(certs) {
  const key = Buffer.from('a device key');
  let expiresMs = Infinity;
  const rules = {
    connect({ protocolVersion, clientId, username, password, keepalive }, socket) {
      must(protocolVersion === 4 && keepalive <= 1177, 'version and keep-alive');
      must(username === `127.0.0.1/${clientId}/?api-version=2021-04-12`, 'user name');
      if (!password) return socket.authorized;
      const token = new URLSearchParams(password.toString().replace('SharedAccessSignature ', ''));
      const signature = createHmac('sha256', key)
        .update(`127.0.0.1%2Fdevices%2Ffield\n${token.get('se')}`)
        .digest('base64');
      expiresMs = token.get('se') * 1000;
      return token.get('sr') === '127.0.0.1/devices/field' && token.get('sig') === signature;
    },
    publish({ topic, payload, body }, { held }) {
      must(Date.now() < expiresMs, 'expired token');
      must(payload.length <= 262_144, 'size');
      if (/^\$iothub\/methods\/res\/\d{3}\/\?\$rid=/.test(topic)) return;
      if (topic.startsWith('$iothub/twin/PATCH/properties/reported/?$rid=')) return;
      must(topic === 'devices/field/messages/events/$.ct=application%2Fjson&$.ce=utf-8', `topic ${topic}`);
      for (const reading of body) held.add(keyOf(reading));
    },
  };
  const server = await mqttServer(certs, rules, { requestCert: true, rejectUnauthorized: false });
  const uplink = {
    type: 'azure-iot-hub',
    host: '127.0.0.1',
    port: server.port,
    deviceId: 'field',
    sharedAccessKey: key.toString('base64'),
    tls: { ca: certs.ca },
    maxRate: 10,
  };
  return Object.assign(server, { uplink });
}

const HTTP = {
  json: { path: '/in', read: (body) => body.filter(({ values }) => values) },
  senml: {
    path: '/in',
    type: 'application/senml+json',
    read(pack) {
      let base = {};
      return pack.flatMap((record) => {
        base = record.bn ? record : base;
        must(
          /^[A-Za-z0-9][\w:./-]*$/.test(base.bn + record.n) && base.bt > 2 ** 28 && record.u !== '%',
          'SenML name, time or unit',
        );
        return record.n === 'vwc' && record.u === '/'
          ? {
              sensor: base.bn.split(':')[2],
              time: iso(base.bt * 1000),
              values: { vwc: Math.round(record.v * 1000) / 10 },
            }
          : [];
      });
    },
  },
  farmos: {
    path: '/asset/0a1b/data/basic?private_key=secret',
    read: (points) =>
      points.flatMap(({ timestamp, ...streams }) => {
        must(
          Number.isInteger(timestamp) && Object.values(streams).every((value) => /^-?[\d.]+$/.test(value)),
          'farmOS point',
        );
        const [name, vwc] = Object.entries(streams).find(([each]) => each.endsWith(' vwc')) ?? [];
        return !name ? [] : { sensor: name.split(' ')[0], time: iso(timestamp * 1000), values: { vwc } };
      }),
  },
  sensorthings: {
    path: '/v1.1',
    posted: '/v1.1/CreateObservations',
    config: { datastreams: { bed: { vwc: '7' } } },
    read: (streams) =>
      streams.flatMap(({ Datastream, components, dataArray }) => {
        must(
          /^phenomenonTime,result(,resultQuality)?$/.test(components) &&
            dataArray.every((row) => row.length === components.length),
          'components',
        );
        return dataArray.map(([time, vwc]) => ({
          sensor: 'bed',
          time,
          values: { vwc },
          stream: Datastream['@iot.id'],
        }));
      }),
  },
};

/** `answer(rows)` may return `{ status, headers }` instead of storing. A SensorThings row fails alone with vwc 99, or in a datastream but 7. */
export async function httpPlatform(certs, format, answer = (_rows) => undefined) {
  const { path, posted = path, type = 'application/json', read, config } = HTTP[format];
  const self = { held: new Set(), broken: [], times: [], bodies: [] };
  const server = createHttps(pems(certs), async (request, response) => {
    try {
      const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
      must(
        request.method === 'POST' && request.url === posted && request.headers['content-type'] === type,
        `request to ${request.url}`,
      );
      must(/^sdi12-gateway\/\d/.test(request.headers['user-agent']), 'User-Agent');
      self.times.push(Date.now());
      self.bodies.push(...body);
      const rows = read(body);
      const refusal = request.headers['x-api-key'] === 'secret' ? answer(rows) : { status: 401 };
      if (refusal) return void response.writeHead(refusal.status, refusal.headers).end();
      const fails = (row) => format === 'sensorthings' && (row.values.vwc === 99 || row.stream !== 7);
      for (const row of rows.filter((each) => !fails(each))) self.held.add(keyOf(row));
      response.writeHead(201).end(JSON.stringify(rows.map((row) => (fails(row) ? 'error' : 'https://link'))));
    } catch (error) {
      if (error.code !== 'ECONNRESET') self.broken.push(error.message);
      response.writeHead(500).end();
    }
  });
  await serving(server, self);
  const uplink = {
    type: 'http',
    format,
    url: `https://127.0.0.1:${self.port}${path}`,
    headers: { 'X-API-Key': 'secret' },
    tls: { ca: certs.ca },
    maxRate: 50,
    ...config,
  };
  return Object.assign(self, { uplink });
}
