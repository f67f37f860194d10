import type { Bus } from '../bus/bus.js';
import { collisionAdvice, probe } from '../bus/probe.js';
import type { Identity } from '../sdi12/replies.js';
import { clearProgress, showProgress } from '../support/output.js';

export interface ScanResult {
  sensors: (Identity & { bus: string; address: string })[];
  problems: { bus: string; address: string; kind: 'collision' | 'noise' | 'nameless'; message: string }[];
}

export async function scanBus(
  bus: Bus,
  addresses: string[],
  onFind: (text: string) => void,
  mostSensors = Infinity,
): Promise<ScanResult> {
  const result: ScanResult = { sensors: [], problems: [] };
  const queue = addresses.filter((address) => address !== bus.link.settings.ownAddress);
  const reportsSilence = (): boolean => !!bus.link.line.adapter?.reportsSilence;
  const doubtful: string[] = [];
  for (const [index, address] of queue.entries()) {
    if (result.sensors.length >= mostSensors) break;
    showProgress(index, queue.length, `address ${address}, ${result.sensors.length} found`);
    const wasKnown = reportsSilence();
    const finding = await bus.run('command', (recorder) => probe(recorder, address, 'scan'));
    const isUnsure = !wasKnown && finding.kind !== 'sensor' && finding.kind !== 'adapter';
    if (isUnsure) doubtful.push(address);
    // An adapter that is slow to report silence was still busy with earlier commands.
    if (reportsSilence()) queue.push(...doubtful.splice(0));
    result.problems = result.problems.filter((problem) => problem.address !== address);
    const place = { bus: bus.id, address };
    const messages = {
      collision: collisionAdvice(bus.id, address),
      noise: `Only garbage comes back from address ${address}. Check the baud rate, the link type and the ground wire.`,
      nameless: `Something answers at address ${address} but gives no identity. Check its supply.`,
    };
    if (finding.kind === 'sensor') {
      const { vendor, model, serial } = finding.identity;
      result.sensors.push({ ...place, ...finding.identity });
      clearProgress();
      onFind(`Address ${address}: ${vendor} ${model} ${serial}`.trim());
    } else if (finding.kind !== 'adapter' && finding.kind !== 'empty') {
      result.problems.push({ ...place, kind: finding.kind, message: messages[finding.kind] });
    }
  }
  clearProgress();
  result.sensors.sort((a, b) => addresses.indexOf(a.address) - addresses.indexOf(b.address));
  return result;
}
