// Writes each package's public API to its api folder, a file for each entry point. With --check it only compares.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';

const SILENT = { default: { logLevel: ExtractorLogLevel.None } };

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;

function report(packageName: string): void {
  const folder = join(import.meta.dirname, '../libs', packageName);
  const manifest = join(folder, 'package.json');
  const { exports } = JSON.parse(readFileSync(manifest, 'utf8')) as { exports: Record<string, { types?: string }> };
  const entries = Object.entries(exports).flatMap(([path, { types }]) =>
    types ? [{ name: path.replace('.', packageName).replace('/', '-'), types: join(folder, types) }] : [],
  );
  const files = entries.map(({ types }) => types);

  execFileSync('tsc', ['-p', join(folder, 'tsconfig.build.json')], { stdio: 'inherit' });
  mkdirSync(join(folder, 'api'), { recursive: true });

  let compilerState: CompilerState | undefined;
  for (const { name, types } of entries) {
    const config = ExtractorConfig.prepare({
      configObjectFullPath: undefined,
      packageJsonFullPath: manifest,
      configObject: {
        projectFolder: folder,
        mainEntryPointFilePath: types,
        newlineKind: 'lf',
        compiler: {
          overrideTsconfig: { files, compilerOptions: { module: 'nodenext', types: ['node'], strict: true } },
        },
        apiReport: {
          enabled: true,
          reportFileName: name,
          reportFolder: join(folder, 'api'),
          reportTempFolder: join(folder, '../../node_modules/.cache/api'),
          // A type that is not exported is still a promise, when an exported one mentions it.
          includeForgottenExports: true,
        },
        messages: { extractorMessageReporting: SILENT, tsdocMessageReporting: SILENT },
      },
    });
    compilerState ??= CompilerState.create(config, { additionalEntryPoints: files });
    const { succeeded } = Extractor.invoke(config, { compilerState, localBuild: !check, printApiReportDiff: check });
    if (!succeeded) process.exitCode = 1;
  }
}

report('quadrille');
report('quadrille-tools');
if (check && process.exitCode) console.error('The public API has changed. If that is meant, run: npm run api:report');
