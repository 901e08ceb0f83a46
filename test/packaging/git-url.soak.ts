import { expectMarketplaceFrom } from './installed.js';
import { Sandbox } from './sandbox.js';

const TIMEOUT = 900_000;
const sandbox = new Sandbox();

afterAll(() => sandbox.close(), TIMEOUT);

it(
  'installs the marketplace from a git URL, sells something, and stops',
  async () => expectMarketplaceFrom(sandbox, `git+file://${await sandbox.clone()}`),
  TIMEOUT,
);
