import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const NAME = '@nestjs/config';

/** What the tools use of `@nestjs/config`, which a project need not have. */
export interface ConfigPackage {
  readonly ConfigModule: { forRoot: (options?: object) => Promise<unknown> };
  readonly ConfigService: { readonly prototype: { get: (key: unknown, ...rest: unknown[]) => unknown } };
}

/** The copy that a project in this folder imports, or else the one beside the library. */
export async function configPackageOf(folder: string): Promise<ConfigPackage | undefined> {
  const places = [
    (): string => pathToFileURL(createRequire(join(folder, 'index.js')).resolve(NAME)).href,
    (): string => NAME,
  ];
  for (const place of places) {
    try {
      return (await import(place())) as ConfigPackage;
    } catch {
      // Not installed there.
    }
  }
  return undefined;
}
