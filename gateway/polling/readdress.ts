import { collisionAdvice, type Finding, probe } from '../bus/probe.js';
import { type Recorder, silenceAt } from '../bus/recorder.js';
import type { Registry } from '../sensors/registry.js';
import type { Sensor } from '../sensors/sensor.js';
import { sameProbe } from '../sensors/site.js';
import { GatewayError } from '../support/errors.js';
import type { PolledBus } from './polled-bus.js';

const TRIES = 3;

/**
 * Moves a sensor, in one turn on the bus. The intent is on disk before the command is on the wire, so after
 * a crash at any step the gateway looks at both addresses. Resolves with the sensor as it is bound afterwards.
 */
export async function readdress(
  polled: PolledBus,
  registry: Registry,
  sensor: Sensor,
  to: string,
  signal: AbortSignal,
): Promise<Sensor> {
  const { bus, discovery } = polled;
  const isIt = (finding: Finding): boolean =>
    finding.kind === 'sensor' && sameProbe(finding.identity, sensor.identity);

  async function move(recorder: Recorder): Promise<boolean> {
    const from = sensor.address;
    await discovery.expect(recorder, sensor);
    if (from === to) return true;
    await requireFree(recorder, to);
    requireNoTakeover();
    registry.intendMove(sensor, to);
    for (let attempt = 0; attempt < TRIES; attempt++) {
      const answer = await recorder.changeAddress(from, to);
      // The reply proves nothing either way: only the serial number at the new address does.
      if (isIt(await probe(recorder, to, 'full', sensor.identity))) {
        await discovery.bind(recorder, to, sensor.identity, sensor);
        return true;
      }
      if (!isIt(await probe(recorder, from, 'full', sensor.identity))) return false;
      if (answer === from) break;
    }
    await discovery.bind(recorder, from, sensor.identity, sensor);
    throw new GatewayError(
      'unsupported',
      `${sensor.id} did not take the new address and is still at ${from}. Some sensors have a fixed address, or one set by a switch.`,
    );
  }

  /** A new probe inherits a silent one's place. One that has been given a place of its own must not. */
  function requireNoTakeover(): void {
    const silent = registry.predecessor({ bus: bus.id, address: to }, sensor.identity);
    const { label, depth } = sensor.place.overrides;
    if (!silent || (label ?? depth) === undefined) return;
    throw new GatewayError(
      'address-in-use',
      `Address ${to} belongs to ${silent.id}, which is silent, and ${sensor.id} would take over its name and depth. Choose another address, or use the replace command if that is meant.`,
    );
  }

  async function requireFree(recorder: Recorder, address: string): Promise<void> {
    const finding =
      address === bus.link.settings.ownAddress
        ? ({ kind: 'adapter' } as const)
        : await discovery.probe(recorder, address, 'full');
    if (finding.kind === 'empty') return;
    if (finding.kind === 'noise') throw recorder.garbled(`${address}!`);
    const holder =
      finding.kind === 'sensor'
        ? `${finding.identity.vendor} ${finding.identity.model} ${finding.identity.serial}`.trim()
        : finding.kind === 'adapter'
          ? 'the adapter itself'
          : 'a sensor';
    const advice = finding.kind === 'collision' ? ` ${collisionAdvice(bus.id, address)}` : '';
    throw new GatewayError(
      'address-in-use',
      `Address ${address} on bus "${bus.id}" is taken by ${holder}. Choose a free one.${advice}`,
    );
  }

  // Once begun it is not cancelled, since stopping half way would help nobody.
  if (await bus.run('command', move, signal)) return sensor;

  // Noise can turn the new address into another on its way to the sensor.
  const from = sensor.address;
  await discovery.searchFor(sensor);
  if (sensor.confirmed && sensor.address === to) return sensor;
  if (sensor.confirmed) {
    throw new GatewayError(
      'bad-response',
      `${sensor.id} answers at address ${sensor.address}, not ${to}. It is read there; send set-address again.`,
    );
  }
  throw new GatewayError(
    'no-response',
    `${sensor.id} answers at neither ${from} nor ${to} after the change. The gateway keeps looking at both. ${silenceAt(bus.id, to).message}`,
  );
}
