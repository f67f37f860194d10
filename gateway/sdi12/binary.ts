import { crc16 } from './crc.js';
import type { Page } from './replies.js';

// §5.2: address | payload size (u16) | type (u8) | payload | CRC (u16), little-endian.
export const PACKET_HEADER_BYTES = 4;
const CRC_BYTES = 2;
const MAX_PAYLOAD_BYTES = 1000;
export const MAX_PACKET_BYTES = PACKET_HEADER_BYTES + MAX_PAYLOAD_BYTES + CRC_BYTES;

type Reader = (bytes: Buffer, offset: number) => number | bigint;

const TYPES: Record<number, [width: number, read: Reader]> = {
  1: [1, (bytes, at) => bytes.readInt8(at)],
  2: [1, (bytes, at) => bytes.readUInt8(at)],
  3: [2, (bytes, at) => bytes.readInt16LE(at)],
  4: [2, (bytes, at) => bytes.readUInt16LE(at)],
  5: [4, (bytes, at) => bytes.readInt32LE(at)],
  6: [4, (bytes, at) => bytes.readUInt32LE(at)],
  7: [8, (bytes, at) => bytes.readBigInt64LE(at)],
  8: [8, (bytes, at) => bytes.readBigUInt64LE(at)],
  9: [4, (bytes, at) => shortestFloat(bytes.readFloatLE(at))],
  10: [8, (bytes, at) => bytes.readDoubleLE(at)],
};

/** 3.14, where widening a float32 would give 3.140000104904175. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** The whole packet's length, or undefined where the header cannot be right. */
export function packetLength(header: Buffer): number | undefined {
  if (header.length < PACKET_HEADER_BYTES) return undefined;
  const size = header.readUInt16LE(1);
  return size > MAX_PAYLOAD_BYTES ? undefined : PACKET_HEADER_BYTES + size + CRC_BYTES;
}

/** `raw` spells the values out, which keeps every digit of a 64-bit integer. */
export function parsePacket(packet: Buffer, address: string): Page | 'bad-crc' | undefined {
  if (packetLength(packet) !== packet.length || packet[0] !== address.charCodeAt(0)) return undefined;
  const crcAt = packet.length - CRC_BYTES;
  if (crc16(packet.subarray(0, crcAt)) !== packet.readUInt16LE(crcAt)) return 'bad-crc';
  const payload = packet.subarray(PACKET_HEADER_BYTES, crcAt);
  if (payload.length === 0) return { raw: '', values: [] };
  const type = TYPES[packet.readUInt8(3)];
  if (!type || payload.length % type[0] !== 0) return undefined;
  const [width, read] = type;
  const numbers = Array.from({ length: payload.length / width }, (_, index) => read(payload, index * width));
  return {
    raw: numbers.map((value) => (value < 0 ? `${value}` : `+${value}`)).join(''),
    values: numbers.map(Number),
  };
}
