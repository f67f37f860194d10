import type { SensorEntry } from '../../schemas/config.js';
import type { Report } from '../../schemas/payloads.js';
import type { Bus } from '../bus/bus.js';
import { FULL_SENDS, quickSends, silenceAt } from '../bus/recorder.js';
import type { Discovery } from '../sensors/discovery.js';
import type { Registry } from '../sensors/registry.js';
import type { Sensor } from '../sensors/sensor.js';
import { about } from '../sensors/sensor.js';
import type { GatewayError } from '../support/errors.js';

export type SearchReason = 'start' | 'doubt' | 'offline';

export function reportFailure(report: Report, sensor: Sensor, { code, message }: GatewayError): void {
  report({
    type: 'measurement-failed',
    level: 'warn',
    message: `${sensor.id}: ${message}`,
    code,
    ...about(sensor),
  });
}

/** Looks for whoever should be at an address, beside the rounds, and says so where nobody is. */
export class Search {
  readonly #underWay = new Set<string>();
  readonly #reportedMissing = new WeakSet<SensorEntry>();

  constructor(
    private readonly parts: { bus: Bus; registry: Registry; discovery: Discovery; report: Report },
  ) {}

  async at(address: string, reason: SearchReason, signal: AbortSignal): Promise<void> {
    if (this.#underWay.has(address)) return;
    this.#underWay.add(address);
    const found = await this.#look(address, reason, signal).finally(() => this.#underWay.delete(address));
    if (!found) this.#reportSilence(address);
  }

  /** With all the standard's tries, a break a step; or once, for a sensor that is offline. */
  async #look(address: string, reason: SearchReason, signal: AbortSignal): Promise<boolean> {
    const { bus, discovery } = this.parts;
    const steps = reason === 'offline' ? 1 : FULL_SENDS / quickSends(bus.link.line);
    for (let step = 0; step < steps; step++) {
      const priority = reason === 'start' && step === 0 ? 'poll' : 'background';
      const { kind } = await discovery.examine(address, { priority, signal });
      if (kind !== 'empty') return kind === 'sensor' || kind === 'collision';
    }
    return false;
  }

  #reportSilence(address: string): void {
    const { bus, registry, report } = this.parts;
    const error = silenceAt(bus.id, address);
    for (const sensor of registry.allAt({ bus: bus.id, address }).filter(({ confirmed }) => !confirmed)) {
      if (sensor.status === 'online') reportFailure(report, sensor, error);
      registry.note(sensor, 'lost', error.message);
    }
    for (const { entry } of registry.waiting(bus.id)) {
      if (entry.address !== address || this.#reportedMissing.has(entry)) continue;
      this.#reportedMissing.add(entry);
      report({
        type: 'sensor-missing',
        level: 'warn',
        message: error.message,
        bus: bus.id,
        address,
        sensor: entry.name,
      });
    }
  }
}
