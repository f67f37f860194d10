import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because each install may compile SQLite, which takes minutes.
export default defineConfig({
  test: { include: ['test/install/*.check.ts'], testTimeout: 1_800_000, hookTimeout: 120_000 },
});
