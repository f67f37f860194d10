import type { Recorder } from '../bus/recorder.js';
import type { PolledBus } from '../polling/polled-bus.js';
import { readdress } from '../polling/readdress.js';
import { isAddress } from '../sdi12/address.js';
import { isOneCommand } from '../sdi12/commands.js';
import type { Sensor } from '../sensors/sensor.js';
import { GatewayError } from '../support/errors.js';
import type { Call, Handler } from './command.js';
import { busOf, liveSensor, storedSensor } from './target.js';

/** The standard's own commands, and Acclima's two, none of which can change an address. */
const HARMLESS = /^.(|I[A-Z\d_]*|[MCR]C?\d?|V|DB?\d+|H[AB]|XA[\dA-F]{3}|XI)!$/;

export const raw: Handler<'raw'> = async (request, call) => {
  const { command } = request;
  if (!isOneCommand(command)) {
    throw new GatewayError(
      'invalid-request',
      '"command" must be one SDI-12 command: an address, printable characters, and one "!" at the end, such as 0I!',
    );
  }
  const named = request.sensor === undefined ? undefined : storedSensor(call, request);
  const polled = busOf(call, named?.bus ?? request.bus);
  const address = command.charAt(0);
  if (String(named?.address ?? request.address ?? address) !== address) {
    throw new GatewayError(
      'invalid-request',
      `"command" must begin with the sensor's address, ${named?.address ?? request.address}.`,
    );
  }
  const online = call.registry.onBus(polled.bus.id).filter(({ status }) => status === 'online');
  const addressed = online.filter((sensor) => address === '?' || sensor.address === address);
  if (command[1] === 'A') return { reply: await changeAddress(call, polled, command, addressed) };

  const converse = async (recorder: Recorder): Promise<string> => {
    for (const sensor of addressed.filter((each) => each.isResetBy(command.slice(1, -1))))
      call.registry.sums.noteReset(sensor.probe);
    return (await recorder.converse(command)).reply;
  };
  try {
    return {
      reply: await polled.bus.run('command', converse, call.signal),
    };
  } finally {
    // A maker's own command may reset or re-address the sensor.
    if (!HARMLESS.test(command) && polled.bus.link.isUp)
      for (const sensor of addressed) await polled.discovery.keepTrackOf(sensor);
  }
};

/** Takes the same safe path as `set-address`. */
async function changeAddress(
  call: Call,
  polled: PolledBus,
  command: string,
  addressed: Sensor[],
): Promise<string> {
  const to = command.slice(2, -1);
  if (!isAddress(to))
    throw new GatewayError('invalid-request', 'An address change is written aAb!, such as 0A7!');
  const address =
    command[0] === '?' ? (addressed.length === 1 ? addressed[0]?.address : undefined) : command[0];
  if (address === undefined) {
    throw new GatewayError(
      'invalid-request',
      'With "?", every sensor on the bus would take the same address. Give the present address instead.',
    );
  }
  const { sensor } = await liveSensor(call, { address, bus: polled.bus.id });
  return (await readdress(polled, call.registry, sensor, to, call.signal)).address;
}
