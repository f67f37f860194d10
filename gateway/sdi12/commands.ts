export type MeasurementKind = 'M' | 'C' | 'V' | 'R' | 'HA' | 'HB';

/** A way to measure, such as `M`, `C2` or `R0`, and whether to ask for a CRC. */
export interface MeasurementSpec {
  kind: MeasurementKind;
  /** The digit of an additional measurement; empty for the main one. */
  group: string;
  crc: boolean;
  /** Some sensors take a CRC command and then send no CRC, so data in either form are read. */
  crcUnproven?: boolean;
}

const MAX_COMMAND_LENGTH = 80;

export function measurementSpec(name: string, wantCrc: boolean): MeasurementSpec {
  if (!/^([MC][1-9]?|R\d|HA|HB|V)$/.test(name)) throw new RangeError(`"${name}" is no measurement command`);
  const kind = name.replace(/\d/, '') as MeasurementKind;
  // V has no CRC form, and high-volume data always carry one (§5.1).
  const crc = kind.startsWith('H') || (wantCrc && kind !== 'V');
  return { kind, group: name.slice(kind.length), crc };
}

export function hasCrcChoice({ kind }: MeasurementSpec): boolean {
  return kind === 'M' || kind === 'C' || kind === 'R';
}

/** Whether the bus is reserved until a service request (§4.4.6). */
export function reservesBus({ kind }: MeasurementSpec): boolean {
  return kind === 'M' || kind === 'V';
}

/** The command as on the wire, without address and "!". */
export function commandBody(spec: MeasurementSpec): string {
  return `${spec.kind}${spec.crc && hasCrcChoice(spec) ? 'C' : ''}${spec.group}`;
}

export function startCommand(address: string, spec: MeasurementSpec): string {
  return `${address}${commandBody(spec)}!`;
}

export function dataCommand(address: string, spec: MeasurementSpec, page: number): string {
  return `${address}${spec.kind === 'HB' ? 'DB' : 'D'}${page}!`;
}

export function pageLimit({ kind }: MeasurementSpec): number {
  return kind.startsWith('H') ? 1000 : 10;
}

/** Asks about a measurement, or about one of its values, counted from 1 (§6). */
export function metadataCommand(address: string, spec: MeasurementSpec, value?: number): string {
  return `${address}I${commandBody(spec)}${value === undefined ? '' : `_${String(value).padStart(3, '0')}`}!`;
}

/** True for exactly one command: an address, printable characters, and a single "!" at the end. */
export function isOneCommand(text: string): boolean {
  return text.length <= MAX_COMMAND_LENGTH && /^[0-9A-Za-z?][ "-~]*!$/.test(text);
}
