/** CRC-16/ARC (§4.4.12.1). */
export function crc16(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xa001 : crc >>> 1;
  }
  return crc;
}

/** The three characters that follow `text` on the wire (§4.4.12.2). The last two may be 0x7F. */
export function crcCharacters(text: string): string {
  const crc = crc16(Buffer.from(text, 'latin1'));
  return String.fromCharCode(0x40 | (crc >> 12), 0x40 | ((crc >> 6) & 0x3f), 0x40 | (crc & 0x3f));
}

/** The reply without its CRC, or undefined where the CRC does not hold. */
export function withoutCrc(reply: string): string | undefined {
  const body = reply.slice(0, -3);
  return body && crcCharacters(body) === reply.slice(-3) ? body : undefined;
}
