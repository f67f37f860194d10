/** How the Arduino-SDI-12 library's interface sketch talks to its host. */
export class Sketch {
  static readonly GREETING = 'OPTIONS:\r\nhelp : these lines\r\nmode s, mode v, fb on, fb off\r\n';
  #verbatim = false;
  #feedback = true;
  #typed = '';
  #fromBus = '';

  /** `spells`: it also prints each character from the bus on a line of its own. */
  constructor(private readonly spells: boolean) {}

  /** What it prints at one character from the host, and what it then puts on the bus. */
  type(character: string): { printed: string; command?: string } {
    const echo = this.#feedback ? character : '';
    if (character !== '\r' && character !== '\n') {
      this.#typed += character;
      return { printed: echo };
    }
    const line = this.#typed;
    this.#typed = '';
    const answer = this.#obey(line.toLowerCase());
    if (answer) return { printed: `${echo}\r\n${answer}\r\n` };
    return { printed: `${echo}\r\n`, command: this.#verbatim ? line : `${line.toUpperCase()}!` };
  }

  /** What it prints at one character from the bus. */
  relay(character: string): string {
    const spelled = this.spells ? `${character}\r\n` : '';
    if (character !== '\n') this.#fromBus += character;
    if (character !== '\n' && character !== '!') return spelled;
    const whole = this.#fromBus;
    this.#fromBus = '';
    return `${spelled}${whole}\r\n`;
  }

  #obey(line: string): string | undefined {
    if (line === 'mode v' || line === 'mode s') {
      this.#verbatim = line === 'mode v';
      return this.#verbatim ? 'Verbatim mode; text goes out as typed.' : 'SDI-12 command mode; ! is added.';
    }
    if (line !== 'fb on' && line !== 'fb off') return undefined;
    this.#feedback = line === 'fb on';
    return this.#feedback ? 'Feedback on; typing shows.' : 'Feedback off; typing does not show.';
  }
}
