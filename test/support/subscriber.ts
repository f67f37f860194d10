import mqtt from 'mqtt';
import { onTestFinished } from 'vitest';
import { until } from './basics.js';

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** A real MQTT client that keeps all that it hears. Topics are looked up by how they end. */
export async function subscriber(url, options = {}, filter = '#') {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 100, ...options }, false);
  onTestFinished(() => client.endAsync(true));
  const messages = [];
  client.on('message', (topic, payload, { retain, properties }) => {
    messages.push({ topic, retain, properties, payload: parse(payload.toString()) });
  });
  await client.subscribeAsync(filter, { qos: 1 });
  const all = (ending) =>
    messages.filter(({ topic }) => topic.endsWith(ending)).map(({ payload }) => payload);
  return {
    client,
    messages,
    all,
    last: (ending) => all(ending).at(-1),
    next: (ending, test = (_payload) => true) =>
      until(
        () => all(ending).find(test),
        () => `${ending} with ${test}; last was ${JSON.stringify(all(ending).at(-1))}`,
      ),
  };
}
