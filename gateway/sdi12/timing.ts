/** The times of §7, in milliseconds. */
export const CHARACTER_MS = 10_000 / 1200;
/** A character and the widest gap that may follow it. */
export const SLOWEST_CHARACTER_MS = CHARACTER_MS + 1.66;
export const BREAK_MS = 12;
export const MARK_MS = CHARACTER_MS;
/** From a command's last stop bit to the reply's first start bit. */
export const REPLY_START_MS = 15.4;
/** After this much marking, a command needs a fresh break. */
export const AWAKE_MS = 87;
/** A sensor may ignore the bus for this long after an address change (§4.4.4). */
export const DEAF_MS = 1000;
/** The longest pause between lines of multi-line text (§4.4.13.1). */
export const TEXT_PAUSE_MS = 150;
/** A sensor may go on driving the line for this long after its last stop bit: 7.5 ms and the tolerance. */
export const RELEASE_MS = 7.9;
