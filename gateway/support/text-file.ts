import { readFileSync, statSync } from 'node:fs';
import { messageOf, systemCodeOf, UsageError } from './errors.js';

/** Reads a file that a person saved. */
export function readTextFile(path: string, maxBytes: number): string {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error('it is a folder. Name a file');
    if (stats.size > maxBytes) throw new Error(`it is larger than ${maxBytes / 1e6} MB. Check the path`);
    return readFileSync(path, 'utf8');
  } catch (error) {
    const causes: Record<string, string> = {
      ENOENT: 'there is no such file. Check the path',
      EACCES: 'this user may not read it. Change its owner or mode',
    };
    throw new UsageError(`Cannot read ${path}: ${causes[systemCodeOf(error)] ?? messageOf(error)}.`);
  }
}
