import type { Channel } from '../links/channel.js';
import type { SimulatedBus } from './bus.js';
import type { PortOptions } from './port.js';
import type { Served } from './serve.js';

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
  const { serialChannel } = await import('../links/serial-channel.js');
  let simulated: Channel | undefined;
  let closing: Promise<unknown> | undefined;
  const serial = await serialChannel(
    path,
    baud ?? (options.mode === 'uart' ? 1200 : 9600),
  )({ data: (bytes) => void simulated?.write(bytes).catch(lost), lost });

  async function close(): Promise<void> {
    closing ??= Promise.allSettled([simulated?.close(), serial.close()]);
    await closing;
  }

  function lost(reason: Error): void {
    if (!closing) void close().then(() => onLost?.(reason));
  }

  // The driver takes one write at a time, or bytes could change places.
  let writing = Promise.resolve();
  const data = (bytes: Uint8Array): void => {
    writing = writing.then(() => serial.write(bytes)).catch(lost);
  };
  try {
    simulated = await bus.connect(options)({ data, lost });
  } catch (error) {
    await close();
    throw error;
  }
  return { close };
}
