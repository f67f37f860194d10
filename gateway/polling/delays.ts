import type { Report } from '../../schemas/payloads.js';
import type { BusSettings } from '../config/bus-settings.js';
import type { Sensor } from '../sensors/sensor.js';
import { about } from '../sensors/sensor.js';

const LONG_MS = 10_000;

/** Tells of each sensor whose long measurement keeps the others waiting, and what to do about it. */
export class Delays {
  readonly #messages = new WeakMap<Sensor, string>();

  constructor(
    private readonly settings: BusSettings,
    private readonly report: Report,
  ) {}

  /** Call after each measurement. */
  note(sensor: Sensor, othersWait: () => boolean, nowMs: number): void {
    const { holdsBusMs } = sensor.behaviour;
    if (holdsBusMs < LONG_MS) this.#messages.delete(sensor);
    if (holdsBusMs < LONG_MS || this.#messages.has(sensor) || !othersWait()) return;
    const message = `${sensor.id} holds bus "${sensor.bus}" for ${Math.round(holdsBusMs / 1000)} s a measurement, so the other sensors are read late or not at all. ${this.#cure(sensor, nowMs)}`;
    this.#messages.set(sensor, message);
    this.report({ type: 'polls-delayed', level: 'warn', message, ...about(sensor) });
  }

  among(sensors: Sensor[]): string[] {
    return sensors.flatMap((sensor) => this.#messages.get(sensor) ?? []);
  }

  #cure({ groups, profile, behaviour, currentMa }: Sensor, nowMs: number): string {
    if (profile?.concurrent === false || !behaviour.bearsTraffic(nowMs))
      return 'It cannot measure while others use the bus. Give it a bus of its own.';
    const budget = `a currentBudget that covers its ${currentMa} mA beside the other sensors`;
    const commands = groups.map(({ command }) => command);
    if (!commands.some((command) => command.startsWith('M'))) return `Give the bus ${budget}.`;
    const concurrent = `Write commands: [${commands.join(', ').replaceAll('M', 'C')}] in its entry`;
    return this.settings.budgetMa === undefined
      ? `${concurrent}, and give the bus ${budget}.`
      : `${concurrent}.`;
  }
}
