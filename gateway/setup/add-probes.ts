import type { Bus } from '../bus/bus.js';
import { type Finding, probe } from '../bus/probe.js';
import { ADDRESSES } from '../sdi12/address.js';
import type { Identity } from '../sdi12/replies.js';
import { sameProbe } from '../sensors/site.js';
import { GatewayError } from '../support/errors.js';
import { say } from '../support/output.js';
import type { Dialogue } from './dialogue.js';
import type { ScanResult } from './scan-bus.js';

const FACTORY_ADDRESS = '0';
/** How long a script waits for someone to plug in the next probe. */
const PATIENCE_MS = 600_000;
const SEVERAL = 'Several probes answer at the factory address 0. Unplug all new ones but one.';

const look = (bus: Bus, address = FACTORY_ADDRESS): Promise<Finding> =>
  bus.run('command', (recorder) => probe(recorder, address, 'full'));

async function move(bus: Bus, found: ScanResult, identity: Identity): Promise<void> {
  for (const address of ADDRESSES.slice(1)) {
    if (
      address === bus.link.settings.ownAddress ||
      found.sensors.some((sensor) => sensor.address === address)
    )
      continue;
    // The scan may have left this address out.
    if ((await look(bus, address)).kind !== 'empty') continue;
    await bus.run('command', (recorder) => recorder.changeAddress(FACTORY_ADDRESS, address));
    const moved = await look(bus, address);
    if (moved.kind !== 'sensor' || !sameProbe(moved.identity, identity))
      throw new GatewayError(
        'bad-response',
        `Serial ${identity.serial} did not take address ${address}. Check its cable, and run init again.`,
      );
    found.sensors = [
      ...found.sensors.filter((sensor) => sensor.address !== FACTORY_ADDRESS),
      { ...identity, bus: bus.id, address },
    ];
    found.problems = found.problems.filter((problem) => problem.address !== FACTORY_ADDRESS);
    say(
      `${identity.vendor} ${identity.model}, serial ${identity.serial || 'unknown'}, is now at address ${address}. Write "${address}" on its cable.`,
    );
    return;
  }
  throw new GatewayError('address-in-use', 'Every address is taken. Use a second bus.');
}

/** Gives factory-fresh probes an address each, as they are plugged in. */
export async function addProbes(bus: Bus, found: ScanResult, count: number): Promise<void> {
  for (let added = 0; added < count; added++) {
    say(`Waiting for new probe ${added + 1} of ${count}. Plug it in.`);
    const dueMs = bus.clock.monotonicMs() + PATIENCE_MS;
    let finding = await look(bus);
    if (finding.kind === 'collision') say(SEVERAL);
    while (finding.kind !== 'sensor') {
      if (bus.clock.monotonicMs() > dueMs)
        throw new GatewayError(
          'no-response',
          'No new probe answers at address 0. Check its wires, and run init again.',
        );
      finding = await look(bus);
    }
    await move(bus, found, finding.identity);
  }
}

export async function offerToAddProbes(bus: Bus, found: ScanResult, dialogue: Dialogue): Promise<void> {
  const isWaiting = [...found.sensors, ...found.problems].some(({ address }) => address === FACTORY_ADDRESS);
  let question = isWaiting
    ? 'A probe is at the factory address 0, where the next new one would clash with it. Give it an address of its own? [Y/n]'
    : 'To add a factory-fresh probe, plug in one and press Enter. If there is none, type n.';
  while (/^(y(es)?)?$/i.test((await dialogue.ask(question)) ?? 'no')) {
    const finding = await look(bus);
    if (finding.kind === 'sensor') await move(bus, found, finding.identity);
    const trouble =
      finding.kind === 'collision' ? SEVERAL : 'No new probe answers at address 0. Check its wires.';
    question =
      finding.kind === 'sensor'
        ? 'Plug in the next new probe and press Enter, or type n if that was the last.'
        : `${trouble} Press Enter to look again, or type n to go on.`;
  }
}
