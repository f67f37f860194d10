import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generatedFiles } from './files.js';

// Run by `npm run schemas`, from the project's root.
const folder = join('schemas', 'json');
mkdirSync(folder, { recursive: true });
for (const [name, text] of generatedFiles()) writeFileSync(join(folder, name), text);
