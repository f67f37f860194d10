import type { OpenChannel } from '../links/channel.js';
import { type Clock, systemClock } from '../support/clock.js';
import { Port, type PortOptions, type Wire } from './port.js';
import { below, type Random, seededRandom } from './random.js';
import type { Job, Reply, SimulatedSensor } from './sensor.js';
import { CHARACTER_MS } from './wire-format.js';

const KEPT = 20_000;
const ASLEEP_AFTER_MS = 100;
const BABBLE_BYTES = 12;

export interface TakenMeasurement {
  serial: string;
  address: string;
  wallMs: number;
  /** As on the wire. */
  values: string;
}

function keep<T>(list: T[], item: T): void {
  if (list.push(item) > KEPT) list.splice(0, KEPT / 2);
}

/** The shared wire and the sensors on it. */
export class SimulatedBus implements Wire {
  readonly sensors: SimulatedSensor[] = [];
  /** The newest of each, for tests to check against. */
  readonly commands: { atMs: number; text: string; afterBreak: boolean }[] = [];
  readonly measurements: TakenMeasurement[] = [];
  readonly violations: string[] = [];
  readonly clock: Clock;
  /** Zero at instant pace. It may be changed between commands. */
  characterMs: number;
  onMeasurement: ((measurement: TakenMeasurement) => void) | undefined;
  peakCurrentMa = 0;
  /** The chance that a reply has a byte changed, lost or added. */
  noise = 0;
  busyUntilMs = -Infinity;
  readonly #random: Random;
  readonly #ports = new Set<Port>();
  readonly #awakeFromMs = new Map<SimulatedSensor, number>();
  #lastHeardMs = -Infinity;
  #lastRequest: { address: string; atMs: number } | undefined;
  #plugged = true;
  #stopBabbling: (() => void) | undefined;

  constructor({
    clock = systemClock,
    pace = 'real',
    seed = 1,
  }: { clock?: Clock; pace?: 'real' | 'instant'; seed?: number } = {}) {
    this.clock = clock;
    this.characterMs = pace === 'real' ? CHARACTER_MS : 0;
    this.#random = seededRandom(seed);
  }

  add<S extends SimulatedSensor>(sensor: S): S {
    this.sensors.push(sensor);
    return sensor;
  }

  remove(sensor: SimulatedSensor): void {
    if (this.sensors.includes(sensor)) this.sensors.splice(this.sensors.indexOf(sensor), 1);
    this.#awakeFromMs.delete(sensor);
  }

  connect(options: PortOptions): OpenChannel {
    return async (listener) => {
      if (!this.#plugged) throw new Error('The simulated adapter is unplugged.');
      const port: Port = new Port(this, options, listener, () => this.#ports.delete(port));
      this.#ports.add(port);
      return port;
    };
  }

  /** `silently`, the open channel just goes quiet, as some drivers do. */
  unplug({ silently = false }: { silently?: boolean } = {}): void {
    this.#plugged = false;
    for (const port of this.#ports) port.cut(silently);
  }

  resetAdapter(): void {
    for (const port of this.#ports) port.reset();
  }

  plug(): void {
    this.#plugged = true;
  }

  /** Endless garbage, as from a shorted sensor. */
  babble(on: boolean): void {
    this.#stopBabbling?.();
    if (!on) return;
    this.#transmit(
      String.fromCharCode(...Array.from({ length: BABBLE_BYTES }, () => below(this.#random, 128))),
      this.clock.monotonicMs(),
    );
    this.#stopBabbling = this.clock.after(BABBLE_BYTES * CHARACTER_MS, () => this.babble(true));
  }

  violate(rule: string): void {
    keep(this.violations, rule);
  }

  carryBreak(endMs: number): void {
    this.#fallAsleep(this.clock.monotonicMs());
    this.#lastHeardMs = endMs;
    for (const sensor of this.sensors) {
      sensor.hearBreak(this.clock.monotonicMs());
      if (!this.#awakeFromMs.has(sensor)) this.#awakeFromMs.set(sensor, endMs + (sensor.faults.wakeMs ?? 0));
    }
  }

  wakeMsOf(address: string): number {
    return this.sensors.find((sensor) => sensor.address === address)?.faults.wakeMs ?? 0;
  }

  carryCommand(text: string, startMs: number, afterBreak: boolean, own?: SimulatedSensor): boolean {
    keep(this.commands, { atMs: startMs, text, afterBreak });
    this.#fallAsleep(startMs);
    const nowMs = startMs + text.length * this.characterMs;
    this.#lastHeardMs = nowMs;
    const moment = {
      nowMs,
      wallMs: this.clock.wallMs(),
      instant: this.characterMs === 0,
      random: this.#random,
    };
    const [address, body] = [text.charAt(0), text.slice(1, -1)];
    const replies: Reply[] = [];
    for (const sensor of own?.address === address ? [own] : this.sensors) {
      const awake =
        moment.instant || sensor === own || (this.#awakeFromMs.get(sensor) ?? Infinity) <= startMs;
      if (!text.endsWith('!') || !sensor.answersTo(address, body)) {
        this.#awakeFromMs.delete(sensor);
        sensor.hearOtherTraffic(nowMs);
      } else if (awake) {
        const before = sensor.job;
        const reply = sensor.hear(body, moment);
        if (reply !== undefined) replies.push(reply);
        if (sensor.job && sensor.job !== before) this.#follow(sensor, sensor.job, nowMs);
      }
    }
    const [first] = replies;
    if (first === undefined) return false;
    this.#transmit(
      replies.every((reply) => reply === first) ? this.#disturb(first) : this.#collide(replies),
      nowMs + this.characterMs,
    );
    return true;
  }

  #fallAsleep(nowMs: number): void {
    if (nowMs - Math.max(this.#lastHeardMs, this.busyUntilMs) > ASLEEP_AFTER_MS) this.#awakeFromMs.clear();
  }

  #follow(sensor: SimulatedSensor, job: Job, nowMs: number): void {
    const drawMa = this.sensors.reduce(
      (sum, each) => sum + (each.isMeasuring(nowMs) ? each.currentMa : 0),
      0,
    );
    this.peakCurrentMa = Math.max(this.peakCurrentMa, drawMa);
    if (job.values && job.kind !== 'V') {
      const taken = {
        serial: sensor.serial,
        address: sensor.address,
        wallMs: this.clock.wallMs(),
        values: job.values,
      };
      keep(this.measurements, taken);
      this.onMeasurement?.(taken);
    }
    if (!job.sendsRequest) return;
    this.clock.after(job.readyMs - this.clock.monotonicMs(), () => {
      if (sensor.job !== job || sensor.faults.dead) return;
      this.#awakeFromMs.set(sensor, job.readyMs);
      // Two sensors on one address that finish together are heard as one.
      if (this.#lastRequest?.address === sensor.address && this.#lastRequest.atMs === job.readyMs) return;
      this.#lastRequest = { address: sensor.address, atMs: job.readyMs };
      this.#transmit(this.#disturb(`${sensor.address}\r\n`), job.readyMs);
    });
  }

  #disturb(reply: Reply): Reply {
    if (this.noise === 0 || this.#random() >= this.noise) return reply;
    const codes = [...Buffer.from(reply)];
    const junk = below(this.#random, 128);
    const [removed, added] = [
      [1, [junk]],
      [1, []],
      [0, [junk]],
    ][below(this.#random, 3)] as [number, number[]];
    codes.splice(below(this.#random, codes.length), removed, ...added);
    return typeof reply === 'string' ? String.fromCharCode(...codes) : Buffer.from(codes);
  }

  /** Two transmitters are never quite in step, so where they differ anything can come out. */
  #collide(replies: Reply[]): string {
    const [first = '', ...others] = replies.map((reply) => reply.toString('latin1'));
    const garbled = (): string => String.fromCharCode(below(this.#random, 128));
    const differsAt = [...first].findIndex((character, at) =>
      others.some((other) => other[at] !== character),
    );
    return [...first]
      .map((character, at) => (at >= differsAt - 2 && at < first.length - 2 ? garbled() : character))
      .join('');
  }

  #transmit(reply: Reply, earliestMs: number): void {
    const startMs = Math.max(earliestMs, this.busyUntilMs);
    this.busyUntilMs = startMs + reply.length * this.characterMs;
    for (const port of this.#ports) port.forward(reply, startMs);
  }
}
