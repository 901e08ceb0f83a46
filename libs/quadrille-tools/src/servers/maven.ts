import { createHash } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../setup-error.js';
import { run } from './run.js';

const GOAL = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';
const ARGUMENTS = [
  '--batch-mode',
  '--quiet',
  '--update-snapshots',
  GOAL,
  '-DincludeScope=runtime',
  '-DoutputDirectory=.',
];

export interface Artifact {
  group: string;
  name: string;
  version: string;
  /** A jar comes with what it needs to run. A zip comes alone, and must have this digest. */
  zip?: { sha256: string };
}

// Two Mavens that fill one local repository at once can corrupt it.
let lastFetch: Promise<unknown> = Promise.resolve();

/** Copies artifacts into a folder with Maven, which knows the user's mirror and proxy. Nothing arrives unchecked. */
export async function fetchArtifacts(
  artifacts: Artifact[],
  folder: string,
  signal: AbortSignal,
  env = process.env,
): Promise<void> {
  const pom = join(folder, 'pom.xml');
  writeFileSync(pom, pomOf(artifacts));
  const maven = (checksums: string): Promise<string> =>
    run('mvn', [checksums, ...ARGUMENTS], { cwd: folder, signal, env });
  const fetching = lastFetch
    .then(() => maven('--strict-checksums'))
    .catch((error: Error) => {
      // Some mirrors hold no checksum for a zip. Its own digest is checked below either way.
      if (/:zip:.*no checksums available/.test(error.message) && artifacts.every(({ zip }) => zip)) {
        return maven('--lax-checksums');
      }
      throw error;
    });
  lastFetch = fetching.catch(() => undefined);
  await fetching.catch((error: Error) => Promise.reject(explained(error, artifacts)));
  for (const artifact of artifacts) checkDigest(artifact, folder);
  rmSync(pom);
}

function explained({ code, message }: NodeJS.ErrnoException, artifacts: Artifact[]): SetupError {
  if (code === 'ENOENT') {
    return new SetupError(
      `Maven was not found on the PATH, and is needed once to fetch ${artifacts[0]?.name}: install it, or start Docker.`,
    );
  }
  const cause = /\[ERROR\] (.+)/.exec(message)?.[1] ?? message;
  return new SetupError(`Maven could not fetch ${artifacts[0]?.name}, so check your network and try again: ${cause}`);
}

function checkDigest({ group, name, version, zip }: Artifact, folder: string): void {
  if (!zip) return;
  const file = `${name}-${version}.zip`;
  const found = createHash('sha256')
    .update(readFileSync(join(folder, file)))
    .digest('hex');
  if (found !== zip.sha256) {
    throw new SetupError(
      `${file} has the SHA-256 ${found}, not ${zip.sha256}: delete ${group} from Maven's local repository, and check your mirror.`,
    );
  }
}

function pomOf(artifacts: Artifact[]): string {
  const alone = '<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>';
  const dependencies = artifacts.map(
    ({ group, name, version, zip }) =>
      `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>` +
      `${zip ? `<type>zip</type>${alone}` : ''}</dependency>`,
  );
  return `<project><modelVersion>4.0.0</modelVersion>
    <groupId>quadrille</groupId><artifactId>servers</artifactId><version>0</version><packaging>pom</packaging>
    <dependencies>${dependencies.join('')}</dependencies>
  </project>`;
}
