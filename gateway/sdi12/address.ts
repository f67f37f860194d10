import { UsageError } from '../support/errors.js';

export const ADDRESSES: readonly string[] = [
  ...'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz',
];

export function isAddress(text: string): boolean {
  return /^[0-9A-Za-z]$/.test(text);
}

/** Reads `all`, `none` or a list such as `0-9,A,b`. */
export function parseAddresses(text: string): string[] {
  if (text === 'all') return [...ADDRESSES];
  if (text === 'none') return [];
  const listed = text.split(',').flatMap((part) => {
    const [first = '', last = first, extra] = part.trim().split('-');
    const [from, to] = [ADDRESSES.indexOf(first), ADDRESSES.indexOf(last)];
    if (from < 0 || to < from || extra !== undefined) {
      throw new UsageError(
        `"${part}" is no address or range. Addresses run 0-9, A-Z, a-z; write a list such as "0-9,A,b".`,
      );
    }
    return ADDRESSES.slice(from, to + 1);
  });
  return [...new Set(listed)];
}
