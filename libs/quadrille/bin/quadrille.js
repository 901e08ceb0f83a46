#!/usr/bin/env node
import process from 'node:process';

// The command reads TypeScript through module hooks, which before Node 22.22.3 break some CommonJS packages.
const [major, minor, patch] = process.versions.node.split('.').map(Number);
if (major < 24 && !(major === 22 && (minor > 22 || (minor === 22 && patch >= 3)))) {
  process.stderr.write(
    `quadrille: This command needs Node.js 22 from 22.22.3 on, or 24 or later, and this is ${process.version}.\n`,
  );
  process.exit(2);
}
await import('../dist/cli/main.js');
