import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { uptime } from 'node:os';

export interface Boot {
  id: string;
  uptimeMs: number;
  /** Whether a time server has set the clock since the boot. Undefined where nothing tells. */
  synchronised?: boolean;
  /** Whether it has a real-time clock, which keeps the time through a power cut. */
  hasBattery?: boolean;
}

const BOOT_ID = '/proc/sys/kernel/random/boot_id';
const TIME_SERVICE = '/run/systemd/timesync';
let id: string | undefined;

export function systemBoot(): Boot {
  // Where the system has no id, each process counts as a boot.
  id ??= existsSync(BOOT_ID) ? readFileSync(BOOT_ID, 'utf8').trim() : randomUUID();
  const synchronised = existsSync(TIME_SERVICE) ? existsSync(`${TIME_SERVICE}/synchronized`) : undefined;
  return {
    id,
    uptimeMs: 1000 * uptime(),
    synchronised,
    hasBattery: existsSync('/dev/rtc0') || existsSync('/sys/class/rtc/rtc0'),
  };
}
