import { createInterface, type Interface } from 'node:readline';
import { Writable } from 'node:stream';

/** Questions on the terminal, or answers from a pipe. */
export class Dialogue {
  readonly #input: Interface;
  readonly #lines: AsyncIterator<string>;
  #isSecret = false;

  constructor() {
    const output = new Writable({
      write: (chunk, _encoding, done) => {
        if (!this.#isSecret) process.stderr.write(chunk);
        done();
      },
    });
    this.#input = createInterface({ input: process.stdin, output, terminal: !!process.stdin.isTTY });
    this.#input.on('SIGINT', () => process.exit(130));
    this.#lines = this.#input[Symbol.asyncIterator]();
  }

  /** Undefined where there is nobody to ask. A secret is not shown as it is typed. */
  async ask(question: string, { isSecret = false } = {}): Promise<string | undefined> {
    process.stderr.write(`${question} `);
    this.#input.setPrompt(`${question} `);
    this.#isSecret = isSecret;
    const { value, done } = await this.#lines.next();
    this.#isSecret = false;
    if (isSecret || done) process.stderr.write('\n');
    return done ? undefined : isSecret ? value : value.trim();
  }

  close(): void {
    this.#input.close();
  }
}
