import { chmodSync } from 'node:fs';
import { build } from 'esbuild';

// The last step of `npm run build`. Everything is bundled, so the page needs no internet.
await build({
  entryPoints: ['app.tsx', 'app.css', 'index.html', 'icon.svg'].map((name) => `gateway/console/page/${name}`),
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/console',
  bundle: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
});
chmodSync('dist/gateway/cli/main.js', 0o755);
