import type { SimulatedBus } from './bus.js';
import type { PortOptions } from './port.js';
import type { Served } from './serve.js';

const LIVENESS_CHECK_MS = 250;

export interface SerialOptions extends PortOptions {
  path: string;
  baud?: number;
  /** Hears when the serial port goes away; serving has then ended. */
  onLost?(reason: Error): void;
}

export async function serveSerial(
  bus: SimulatedBus,
  { path, baud, onLost, ...options }: SerialOptions,
): Promise<Served> {
  // Loaded here, so that a bus in process or on TCP needs no native code.
  const { SerialPort } = await import('serialport');
  const baudRate = baud ?? (options.mode === 'uart' ? 1200 : 9600);
  const serial = await SerialPort.binding.open({ path, baudRate }).catch(({ message }: Error) => {
    throw new Error(
      `Cannot serve on ${path} (${message}). Check that it exists and that nothing else has it open.`,
    );
  });

  // The driver takes one write at a time, or bytes could change places.
  let writing = Promise.resolve();
  const data = (bytes: Uint8Array): void => {
    writing = writing.then(() => serial.write(Buffer.from(bytes))).catch(lost);
  };
  const simulated = await bus
    .connect(options)({ data, lost })
    .catch(async (error: unknown) => {
      await serial.close();
      throw error;
    });
  // After a hang-up `serialport` says nothing and reads zero bytes in a tight loop. An ioctl does fail.
  const liveness = setInterval(() => serial.drain().catch(lost), LIVENESS_CHECK_MS);
  let closing: Promise<unknown> | undefined;

  async function close(): Promise<void> {
    clearInterval(liveness);
    closing ??= Promise.allSettled([simulated.close(), serial.close()]);
    await closing;
  }

  function lost({ message }: Error): void {
    if (closing) return;
    void close().then(() => onLost?.(new Error(`${path} went away (${message}). Check the cable.`)));
  }

  async function readUntilClosed(): Promise<void> {
    const buffer = Buffer.alloc(1024);
    while (!closing) {
      const { bytesRead } = await serial.read(buffer, 0, buffer.length);
      await simulated.write(buffer.subarray(0, bytesRead));
    }
  }

  readUntilClosed().catch(lost);
  return { close };
}
