import { readFileSync } from 'node:fs';
import { createRequire, stripTypeScriptTypes } from 'node:module';
import type * as Swc from '@swc/core';
import type TypeScript from 'typescript';
import { describe } from '../../util/errors.js';

export type Format = 'module' | 'commonjs';

export interface CompileOptions {
  readonly format: Format;
  readonly defineFields: boolean;
  /** The compiler is looked for beside this file too. */
  readonly configFile: string;
}

type Compiler = (source: string, file: string, options: CompileOptions) => string;

let compiler: Compiler | undefined;

/** Compiles one file with no type check. Node's own type stripping knows no decorators, so the project's compiler does it. */
export function compile(file: string, options: CompileOptions): { source: string; format: Format } {
  const source = readFileSync(file, 'utf8');
  compiler ??= findCompiler([options.configFile, file, import.meta.url]);
  return compiler ? { source: compiler(source, file, options), format: options.format } : stripped(source, options);
}

/** Enough for a configuration that lists only manifests. It cannot turn `import` into `require`, so that stays ESM. */
function stripped(source: string, { format }: CompileOptions): { source: string; format: Format } {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { emitWarning } = process;
  process.emitWarning = (): void => undefined; // Node would say that this is experimental, in every command.
  try {
    if (/^\s*@\w/m.test(source)) throw new SyntaxError('It has decorators.');
    const code = stripTypeScriptTypes(source);
    return { source: code, format: /^\s*(import|export)\s/m.test(code) ? 'module' : format };
  } catch (cause) {
    throw new Error('Reading TypeScript needs @swc/core, or typescript 5 or 6, in the project. Install either.', {
      cause,
    });
  } finally {
    process.emitWarning = emitWarning;
  }
}

function findCompiler(places: readonly string[]): Compiler | undefined {
  for (const require of places.map((place) => createRequire(place))) {
    const installed = (name: string): unknown => {
      try {
        require.resolve(name);
      } catch {
        return undefined;
      }
      return require(name);
    };
    const swc = installed('@swc/core') as typeof Swc | undefined;
    if (swc) return withSwc(swc);
    const typescript = installed('typescript') as Partial<typeof TypeScript> | undefined;
    if (typescript?.transpileModule) return withTypeScript(typescript as typeof TypeScript);
  }
  return undefined;
}

function withSwc(swc: typeof Swc): Compiler {
  return (source, filename, { format, defineFields }) => {
    try {
      return swc.transformSync(source, {
        filename,
        swcrc: false,
        configFile: false,
        sourceMaps: 'inline',
        module: { type: format === 'module' ? 'es6' : 'commonjs' },
        jsc: {
          target: 'es2022',
          keepClassNames: true,
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: defineFields },
          experimental: { keepImportAttributes: true },
        },
      }).code;
    } catch (error) {
      const excerpt = describe(error).split('Caused by:')[0]?.trimEnd();
      throw new SyntaxError(`${filename} does not compile.\n${excerpt}`, { cause: error });
    }
  };
}

function withTypeScript(ts: typeof TypeScript): Compiler {
  return (source, fileName, { format, defineFields }) => {
    const { outputText, diagnostics = [] } = ts.transpileModule(source, {
      fileName,
      reportDiagnostics: true,
      compilerOptions: {
        module: format === 'module' ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS,
        target: ts.ScriptTarget.ES2022,
        esModuleInterop: true,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
        useDefineForClassFields: defineFields,
        inlineSourceMap: true,
      },
    });
    const fault = diagnostics.find(({ file }) => file !== undefined);
    if (!fault?.file) return outputText;
    const { line } = fault.file.getLineAndCharacterOfPosition(fault.start ?? 0);
    const reason = ts.flattenDiagnosticMessageText(fault.messageText, ' ');
    throw new SyntaxError(`${fileName} does not compile. Line ${line + 1}: ${reason}`);
  };
}
