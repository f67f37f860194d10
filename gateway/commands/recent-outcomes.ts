import type { Outcome } from '../../schemas/commands.js';

const LIMIT = { count: 2000, characters: 4_000_000 };

/** The outcomes of the latest requests, by id, in bounded memory. */
export class RecentOutcomes {
  readonly #json = new Map<string, string>();
  #characters = 0;

  get(key: string): Outcome | undefined {
    const json = this.#json.get(key);
    return json === undefined ? undefined : (JSON.parse(json) as Outcome);
  }

  add(key: string, outcome: Outcome): void {
    const json = JSON.stringify(outcome);
    this.#json.set(key, json);
    this.#characters += json.length;
    for (const [oldKey, old] of this.#json) {
      if (this.#json.size <= LIMIT.count && this.#characters <= LIMIT.characters) break;
      this.#json.delete(oldKey);
      this.#characters -= old.length;
    }
  }
}
