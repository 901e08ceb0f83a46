import { serverFolder } from '#tools/servers/unprivileged.js';
import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSearch, type Supervisor } from '#stack';

/**
 * Elasticsearch that tells a stranger only its health, with a user `catalog` who has the rights that
 * docs/marketplace/deployment.md lists. This build of it cannot make API keys, for lack of the module analysis-common.
 */
export async function startSecureSearch(supervisor: Supervisor): Promise<{ url: string; password: string }> {
  const [password, salt] = [randomBytes(16).toString('hex'), randomBytes(32)];
  const hash = pbkdf2Sync(password, salt, 10_000, 32, 'sha512');
  const config = join(serverFolder(supervisor, 'search'), 'config');
  mkdirSync(config);
  const files = {
    users: `catalog:{PBKDF2}10000$${salt.toString('base64')}$${hash.toString('base64')}`,
    users_roles: 'catalog:catalog',
    'roles.yml': [
      'probe: { cluster: ["cluster:monitor/health"] }',
      'catalog: { indices: [{ names: ["products*"], privileges: [manage, read, write] }] }',
    ].join('\n'),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(config, name), `${text}\n`);
  const { url } = await startSearch(supervisor, {
    settings: {
      'xpack.security.enabled': true,
      'xpack.security.autoconfiguration.enabled': false,
      'xpack.security.authc.anonymous.roles': 'probe',
    },
  });
  return { url, password };
}
