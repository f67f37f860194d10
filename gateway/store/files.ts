import { join } from 'node:path';

export function databasePath(folder: string): string {
  return join(folder, 'gateway.db');
}
