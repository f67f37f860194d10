import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { messageOf, systemCodeOf, UsageError } from './errors.js';

/** Reads a file that a person saved: UTF-8, UTF-16 or Windows-1252, with any line ends. */
export function readTextFile(path: string, maxBytes: number): string {
  try {
    return decodeText(readAtMost(path, maxBytes)).replace(/\r\n?/g, '\n');
  } catch (error) {
    const causes: Record<string, string> = {
      ENOENT: 'there is no such file. Check the path',
      EACCES: 'this user may not read it. Change its owner or mode',
      EISDIR: 'it is a folder. Name a file',
    };
    throw new UsageError(`Cannot read ${path}: ${causes[systemCodeOf(error)] ?? messageOf(error)}.`);
  }
}

/** A pipe or a device has no size to ask for, so the limit is kept while reading. */
function readAtMost(path: string, maxBytes: number): Buffer {
  const file = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let total = 0; total <= maxBytes; ) {
      const chunk = Buffer.allocUnsafe(16_384);
      const count = readSync(file, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, count));
      total += count;
    }
    throw new Error(`it is larger than ${maxBytes / 1e6} MB. Check the path`);
  } finally {
    closeSync(file);
  }
}

function decodeText(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 2);
  // Without a byte-order mark, UTF-16 shows by the zero half of its first character.
  const utf16 = /^(fffe|..00)/.test(start) ? 'utf-16le' : /^(feff|00)/.test(start) ? 'utf-16be' : undefined;
  const text =
    utf16 || isUtf8(bytes) ? new TextDecoder(utf16 ?? 'utf-8').decode(bytes) : decodeCodePage(bytes);
  if (text.includes('\0')) throw new Error('it is not a text file. Save it as plain text or CSV, in UTF-8');
  // DOS programs end a file with Ctrl-Z, and joined files carry more than one mark.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replaceAll('\ufeff', '');
}

function decodeCodePage(bytes: Buffer): string {
  // Without `stream`, some Node releases decode this as Latin-1, which lacks the euro sign and the dashes.
  const text = new TextDecoder('windows-1252').decode(bytes, { stream: true });
  // Western text has lone accents. Runs of them, or signs inside words, come from another code page.
  const foreign = /[^\p{ASCII}\s]{4}|\p{L}[¡-¯±¹³¼-¿][a-z]|[\x80-\x9f]/u.exec(text);
  if (!foreign || text.includes('\0')) return text;
  const line = text.slice(0, foreign.index).split('\n').length;
  throw new Error(
    `line ${line} is neither UTF-8 nor Western European text, and a file does not say which code page it has. Save it as UTF-8`,
  );
}
