// Installs the packages when they are missing or behind the lock file. Plain JavaScript, since on a fresh clone it runs
// on the machine's own Node; every later script gets the Node that it installs.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';

function fail(message) {
  console.error(message);
  process.exit(1);
}

function packagesIn(lockFile) {
  return existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, 'utf8')).packages : {};
}

function isInstalled() {
  const installed = packagesIn('node_modules/.package-lock.json');
  const isNeeded = ([path, { optional }]) => path.includes('node_modules/') && !optional;
  const needed = Object.entries(packagesIn('package-lock.json')).filter(isNeeded);
  return (
    existsSync('node_modules/.bin/node') && needed.every(([path, { version }]) => installed[path]?.version === version)
  );
}

if (parseInt(process.versions.node) < 20) fail(`Node ${process.versions.node} is too old: install Node 20 or later.`);

if (!isInstalled()) {
  console.log('Installing packages');
  const flags = ['--no-save', '--include=dev', '--ignore-scripts=false', '--loglevel=error'];
  const { status } = spawnSync('npm', ['install', ...flags], { stdio: 'inherit' });
  if (status !== 0) fail('The packages could not be installed: mend what npm reports above, and try again.');
}

// A workspace has no version to compare, and needs only its link.
for (const [path, { link, resolved }] of Object.entries(packagesIn('package-lock.json'))) {
  if (link && !existsSync(path)) symlinkSync(`../${resolved}`, path);
}
