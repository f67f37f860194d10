/** An open pipe of bytes: a serial port, a socket or the simulator. It knows no SDI-12. */
export interface Channel {
  /** Resolves when the bytes are handed over, which may be before they have left the wire. */
  write(bytes: Uint8Array): Promise<void>;
  /** Resolves when the driver holds no more bytes to send. */
  drain(): Promise<void>;
  /** Discards whatever has not left yet. */
  setBaudRate(baud: number): Promise<void>;
  setBreak(on: boolean): Promise<void>;
  close(): Promise<void>;
}

export interface ChannelListener {
  data(bytes: Uint8Array): void;
  /** The channel failed or its far end went away. */
  lost(reason: Error): void;
}

/** `stop` ends an opening that is slow. */
export type OpenChannel = (listener: ChannelListener, stop?: AbortSignal) => Promise<Channel>;
