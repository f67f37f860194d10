// Written apart from the recorder's CRC, parity and parsers, so that one mistake cannot cancel another.

export const CHARACTER_MS = 25 / 3;

export interface BinaryPacket {
  /** The standard's type number, 1 to 10. */
  type: number;
  values: (number | bigint)[];
}

const CRC_TABLE = Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let shift = 0; shift < 8; shift++) remainder = (remainder >> 1) ^ (remainder % 2 ? 0xa001 : 0);
  return remainder;
});

function checksum(bytes: Buffer): number {
  return bytes.reduce((crc, byte) => (crc >> 8) ^ (CRC_TABLE[(crc ^ byte) & 0xff] ?? 0), 0);
}

export function withChecksum(text: string): string {
  const crc = checksum(Buffer.from(text, 'latin1'));
  return text + String.fromCharCode(...[4096, 64, 1].map((place) => 64 + (Math.floor(crc / place) % 64)));
}

export function withParity(code: number): number {
  return code.toString(2).replaceAll('0', '').length % 2 ? code + 128 : code;
}

/** A sign after an "e" belongs to an exponent. */
export function splitValues(values: string): string[] {
  return values.split(/(?<![eE])(?=[+-])/).filter(Boolean);
}

export function paginate(values: string, maxCharacters: number, maxValues = Infinity): string[] {
  const pages: string[][] = [];
  for (const value of splitValues(values)) {
    const page = pages.at(-1);
    if (page && page.length < maxValues && page.join('').length + value.length <= maxCharacters)
      page.push(value);
    else pages.push([value]);
  }
  return pages.map((page) => page.join(''));
}

export function signed(value: number, decimals: number): string {
  const digits = Math.abs(value).toFixed(decimals);
  return `${value < 0 && Number(digits) > 0 ? '-' : '+'}${digits}`;
}

function payloadOf({ type, values }: BinaryPacket): ArrayBufferLike {
  if (type === 7 || type === 8) return BigInt64Array.from(values, (value) => BigInt(value)).buffer;
  const ArrayType =
    type <= 2
      ? Int8Array
      : type <= 4
        ? Int16Array
        : type <= 6
          ? Int32Array
          : type === 9
            ? Float32Array
            : Float64Array;
  return new ArrayType(values.map(Number)).buffer;
}

export function packetBytes(address: string, packet: BinaryPacket = { type: 0, values: [] }): Buffer {
  const payload = Buffer.from(payloadOf(packet));
  const body = Buffer.from([
    address.charCodeAt(0),
    payload.length % 256,
    payload.length >> 8,
    packet.type,
    ...payload,
  ]);
  const crc = checksum(body);
  return Buffer.from([...body, crc % 256, crc >> 8]);
}
