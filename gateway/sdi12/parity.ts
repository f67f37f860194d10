/** Stands in for a character whose parity is wrong. No parser accepts it. */
export const BAD_CHARACTER = 0xff;

/** Puts even parity in bit 7: 8N1 then equals 7E1 on the wire (§4.1). */
export function addParity(code: number): number {
  let ones = 0;
  for (let bit = 0; bit < 7; bit++) ones ^= (code >> bit) & 1;
  return (code & 0x7f) | (ones << 7);
}

export function removeParity(byte: number): number {
  return addParity(byte) === byte ? byte & 0x7f : BAD_CHARACTER;
}
