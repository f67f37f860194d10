import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { uptime } from 'node:os';

export interface Boot {
  id: string;
  uptimeMs: number;
  /** Whether a time server has set the clock since the boot. Undefined where nothing tells. */
  synchronised?: boolean;
  /** Whether a real-time clock kept the time while it was off. Sure only until a time server sets that too. */
  hasBattery?: boolean;
}

const BOOT_ID = '/proc/sys/kernel/random/boot_id';
const TIME_SERVICE = '/run/systemd/timesync';
const CLOCK_CHIP = '/sys/class/rtc/rtc0/since_epoch';
let id: string | undefined;
let hasBattery: boolean | undefined;

/** A Raspberry Pi 5 has the chip even with no battery. It then starts at an old date. */
function chipHoldsTime(earliestMs: number): boolean {
  try {
    return 1000 * Number(readFileSync(CLOCK_CHIP, 'utf8')) >= earliestMs;
  } catch {
    return false;
  }
}

/** No time before `earliestMs` can be right. */
export function systemBoot(earliestMs: number): Boot {
  // Where the system has no id, each process counts as a boot.
  id ??= existsSync(BOOT_ID) ? readFileSync(BOOT_ID, 'utf8').trim() : randomUUID();
  hasBattery ??= chipHoldsTime(earliestMs);
  const synchronised = existsSync(TIME_SERVICE) ? existsSync(`${TIME_SERVICE}/synchronized`) : undefined;
  return {
    id,
    uptimeMs: 1000 * uptime(),
    synchronised,
    hasBattery,
  };
}
