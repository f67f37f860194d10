import { SerialPort } from 'serialport';
import { messageOf } from '../support/errors.js';
import type { ChannelListener, OpenChannel } from './channel.js';

export type SerialBinding = Pick<typeof SerialPort.binding, 'open'>;
type Port = Awaited<ReturnType<SerialBinding['open']>>;

const LIVENESS_CHECK_MS = 500;

/** Always 8N1: parity is done in software, because `serialport` reports no parity errors on Linux. */
export function serialChannel(
  path: string,
  baudRate: number,
  binding: SerialBinding = SerialPort.binding,
): OpenChannel {
  return async (listener) => {
    const port = await binding.open({ path, baudRate }).catch((error: unknown) => {
      throw new Error(explainOpenFailure(path, messageOf(error)));
    });
    const wentAway = (error: unknown): Error =>
      new Error(`${path} went away (${messageOf(error)}). Check the cable.`);
    const lost = (error: unknown): void => {
      if (port.isOpen) listener.lost(wentAway(error));
    };
    const whilePresent = (operation: Promise<void>): Promise<void> =>
      operation.catch((error: unknown) => Promise.reject(wentAway(error)));
    const drain = (): Promise<void> => whilePresent(port.drain());
    const unableTo =
      (what: string, cure: string) =>
      async (error: unknown): Promise<never> => {
        // An unplugged port refuses every setting, and then the cure is another.
        await drain();
        throw new Error(`${path} cannot ${what} (${messageOf(error)}). ${cure}`);
      };
    readForever(port, listener).catch(lost);
    // After a hang-up `serialport` says nothing and reads zero bytes in a tight loop. An ioctl does fail.
    // One at a time: on a wedged adapter each would block one of the threads that all ports share.
    const liveness: NodeJS.Timeout = setTimeout(
      () => port.drain().then(() => port.isOpen && liveness.refresh(), lost),
      LIVENESS_CHECK_MS,
    );
    return {
      write: (bytes) => whilePresent(port.write(Buffer.from(bytes))),
      drain,
      setBaudRate: (baud) =>
        port.update({ baudRate: baud }).catch(unableTo(`change to ${baud} baud`, 'Set break: signal.')),
      setBreak: (on) =>
        // `set` rewrites every line, so the others are named to keep them as they were at opening.
        port
          .set({ brk: on, dtr: true, rts: true })
          .catch(unableTo('send a break signal', 'Set break: baud.')),
      async close() {
        clearTimeout(liveness);
        if (port.isOpen) await port.close();
      },
    };
  };
}

async function readForever(port: Port, listener: ChannelListener): Promise<void> {
  const buffer = Buffer.alloc(1024);
  while (port.isOpen) {
    const { bytesRead } = await port.read(buffer, 0, buffer.length);
    listener.data(buffer.subarray(0, bytesRead));
  }
}

function explainOpenFailure(path: string, cause: string): string {
  if (/permission denied/i.test(cause)) {
    return `No permission to open ${path}. Add this user to the port's group (sudo usermod -aG dialout $USER) and log in again.`;
  }
  if (/no such file|not found/i.test(cause)) {
    return `There is no serial port ${path}. Plug in the adapter, or look in /dev/serial/by-id for its name.`;
  }
  if (/lock|busy|access denied/i.test(cause)) {
    return `${path} is in use by another program, perhaps a running gateway. Stop that program first.`;
  }
  return `Cannot open ${path} as a serial port (${cause}). Check the path.`;
}
