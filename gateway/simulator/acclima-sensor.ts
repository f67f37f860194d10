import { strikes } from './faults.js';
import { type Moment, type SensorOptions, SimulatedSensor } from './sensor.js';
import { bulkEcOf, fieldSoil, permittivityOf, type Soil } from './soil.js';
import { waveformAt } from './waveform.js';
import { signed } from './wire-format.js';

const METADATA = [
  'MV,%,Soil Moisture',
  'TV,C,Soil Temperature',
  'MD, ,Relative Permittivity',
  'MN,uS/cm,Bulk Electrical Conductivity',
  'WS,uS/cm,Pore Water Electrical Conductivity',
];
const ACTIVE_VOLTAGE_FLAG = 8;

export interface AcclimaOptions extends SensorOptions {
  serial?: string;
  model?: string;
  firmware?: 'current' | '2017';
  soil?: Soil;
  supplyVolts?: number;
  errorFlags?: number;
  errorData?: number;
}

/** An Acclima TDR probe. */
export class AcclimaSensor extends SimulatedSensor {
  serial: string;
  soil: Soil;
  supplyVolts: number;
  errorFlags: number;
  errorData: number;
  readonly #model: string;
  readonly #old: boolean;

  constructor(options: AcclimaOptions) {
    super(options);
    this.serial = options.serial ?? `20008${String(options.address.charCodeAt(0)).padStart(3, '0')}`;
    this.soil = options.soil ?? fieldSoil({ depthCm: 20 });
    this.supplyVolts = options.supplyVolts ?? 11.9;
    this.errorFlags = options.errorFlags ?? 0;
    this.errorData = options.errorData ?? 0;
    this.#model = options.model ?? 'TR310W';
    this.#old = options.firmware === '2017';
  }

  get identity(): string {
    return `${this.#old ? 13 : 14}Acclima ${this.#model.padEnd(6)}1.3${this.serial}`;
  }

  /** These probes take "?" as their address in any command. */
  override answersTo(address: string): boolean {
    return address === this.address || address === '?';
  }

  protected get seconds(): number {
    return this.#old ? 3 : 1;
  }

  protected valuesOf(group: string, { wallMs }: Moment): string {
    const state = this.soil(wallMs);
    if (group === 'V') return this.#selfCheck(state.temperatureC);
    if (group !== 'M' && group !== 'C') return '';
    const decimals = [state.vwc, state.temperatureC, permittivityOf(state)].map((value) => signed(value, 1));
    return `${decimals.join('')}${signed(bulkEcOf(state), 0)}${signed(state.poreEc, 0)}`;
  }

  protected metadataOf(group: string): string[] {
    return group === 'M' || group === 'C' ? METADATA : [];
  }

  protected extended(body: string, { wallMs, random }: Moment): string | undefined {
    // Acclima does not publish the key names in this reply.
    if (body === 'XI') return this.#old ? undefined : 'FW=01.3.0.2,HW=2,MFG=14/03/24';
    // The 2017 manual writes the time with four digits, and its example with three.
    if (!(this.#old ? /^XA0?[0-9A-F]{3}$/ : /^XA[0-9A-F]{3}$/).test(body)) return undefined;
    const state = this.soil(wallMs);
    const medium = {
      permittivity: permittivityOf(state),
      bulkEc: bulkEcOf(state),
      rodLengthCm: Number(/3(\d\d)/.exec(this.#model)?.[1] ?? 10),
    };
    const level = waveformAt(medium, 5 * Number.parseInt(body.slice(2), 16)) + 4 * random() - 2;
    const amplitude = strikes(this.faults, 'badWaveformPoints')
      ? (level + 500 + 3000 * random()) % 4095
      : level;
    return Math.round(Math.min(Math.max(amplitude, 0), 4095))
      .toString(16)
      .toUpperCase()
      .padStart(3, '0');
  }

  #selfCheck(temperatureC: number): string {
    if (this.#old) return signed(this.errorFlags, 0);
    const { weakSupply } = this.faults;
    const flags = this.errorFlags | (weakSupply ? ACTIVE_VOLTAGE_FLAG : 0);
    const measures = [this.supplyVolts, weakSupply ? 3.1 : this.supplyVolts - 0.4, temperatureC].map(
      (value) => signed(value, 1),
    );
    return `${signed(flags, 0)}${measures.join('')}+3021${signed(this.errorData, 0)}`;
  }
}
