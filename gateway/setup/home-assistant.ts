import { openConnection } from '../mqtt/connect.js';
import { GatewayError, messageOf } from '../support/errors.js';
import { say } from '../support/output.js';
import type { Dialogue } from './dialogue.js';

export interface BrokerLogin {
  url: string;
  username?: string;
  password?: string;
}

/** People know Home Assistant by the address of its web page, whose port is not the broker's. */
export function brokerUrl(typed: string): string {
  if (/^(mqtts?|wss?):\/\//i.test(typed)) return typed;
  return `mqtt://${typed
    .replace(/^https?:\/\//i, '')
    .replace(/\/.*/, '')
    .replace(/:8123$/, '')}`;
}

export async function tryLogin({ url, username, password }: BrokerLogin): Promise<void> {
  try {
    const { client } = await openConnection(
      url,
      username ? { username, password } : {},
      'auto',
      AbortSignal.timeout(15_000),
    );
    client.end(true);
    say('The broker takes the login.');
  } catch (error) {
    throw new GatewayError('link-down', messageOf(error));
  }
}

/** Asks until a login works. Undefined where Home Assistant is not wanted. */
export async function askForBroker(dialogue: Dialogue): Promise<BrokerLogin | undefined> {
  for (;;) {
    const host = await dialogue.ask(
      "Where is Home Assistant's MQTT broker, such as homeassistant.local? Press Enter to do without.",
    );
    if (!host) return undefined;
    const username =
      (await dialogue.ask('Its user name, which may be any user of Home Assistant:')) || undefined;
    const password = username && (await dialogue.ask('Its password:', { isSecret: true }));
    const login = { url: brokerUrl(host), username, password };
    try {
      await tryLogin(login);
      return login;
    } catch (error) {
      say(messageOf(error));
    }
  }
}
