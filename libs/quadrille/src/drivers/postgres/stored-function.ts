import pg from 'pg';

/** By the parameters' names, without their `p_`. One that is left out is null. */
export type Arguments = Readonly<Record<string, unknown>>;

const COMMENT = /^ *--.*\n/gm;
const DEFINITION =
  /^CREATE FUNCTION (?<name>[\w.]+)\((?<parameters>[^)]*)\)(?<clauses>[^]*?)^AS \$\$[^]*?^BEGIN$(?<body>[^]*)^END \$\$;/m;
const PARAMETER = /\bp_(\w+) ([\w[\]]+)/g;
const USE_OF_PARAMETER = /\bp_(\w+)/g;
/** Except `plan_cache_mode`: a statement sent inline has no plan to keep, and those after it should not be affected. */
const SETTING = /^SET (?!plan_cache_mode)(.*)$/gm;

/**
 * Makes the statements that use one of the functions in `functions/`, from the text that creates it.
 *
 * The relay and repairs also work on schemas from before a function existed, where they send its body instead.
 * That takes a body of plain statements, which may begin with PERFORM or RETURN QUERY and name their columns as the
 * function does.
 */
export class StoredFunction {
  readonly name: string;
  /** Calls it, given `values`. A result that is not a table comes in the column `result`. */
  readonly call: string;
  /** The types of its parameters, in order. */
  private readonly parameters: ReadonlyMap<string, string>;
  private readonly settings: string;
  private readonly body: string;

  constructor(definition: string) {
    const {
      name,
      parameters = '',
      clauses = '',
      body = '',
    } = DEFINITION.exec(definition.replace(COMMENT, ''))?.groups ?? {};
    if (name === undefined) throw new Error(`Cannot read the definition of a function: ${definition}`);
    this.name = name;
    this.parameters = new Map(Array.from(parameters.matchAll(PARAMETER), ([, name = '', type = '']) => [name, type]));
    this.settings = Array.from(clauses.matchAll(SETTING), ([, setting = '']) => `SET LOCAL ${setting};`).join(' ');
    this.body = body.replace(/^ *RETURN QUERY$/gm, '').replace(/^ *PERFORM\b/gm, 'SELECT');
    this.call = `SELECT * FROM ${name}(${[...this.parameters].map((_, at) => `$${at + 1}`).join(', ')}) AS result`;
  }

  /** Its body, given `values`. That must be one statement, and it runs without the function's settings. */
  get inline(): string {
    return this.bodyWith([...this.parameters].map((_, at) => `$${at + 1}`));
  }

  values(given: Arguments): unknown[] {
    const unknown = Object.keys(given).find((name) => !this.parameters.has(name));
    if (unknown !== undefined) throw new Error(`${this.name} has no parameter p_${unknown}.`);
    return Array.from(this.parameters.keys(), (name) => given[name] ?? null);
  }

  /**
   * A call that can share a round trip with other statements, which rules out `values`. The arguments become part of the
   * text, so they must be the library's own, never a user's.
   */
  callWithLiterals(given: Arguments): string {
    return `SELECT * FROM ${this.name}(${this.literals(given).join(', ')});`;
  }

  /** Does what `callWithLiterals` does. The function's settings last until the transaction ends. */
  inlineWithLiterals(given: Arguments): string {
    return `${this.settings} ${this.bodyWith(this.literals(given))}`;
  }

  private literals(given: Arguments): string[] {
    return this.values(given).map((value) =>
      value === null ? 'NULL' : pg.escapeLiteral(Array.isArray(value) ? `{${value.join(',')}}` : `${value as string}`),
    );
  }

  private bodyWith(expressions: readonly string[]): string {
    const casts = new Map([...this.parameters].map(([name, type], at) => [name, `${expressions[at]}::${type}`]));
    return this.body.replace(USE_OF_PARAMETER, (word, name: string) => casts.get(name) ?? word);
  }
}

/** One field of each row, as an argument. With no rows it is null, which a function takes for "skip this part". */
export function column<Row, Value>(rows: readonly Row[] | undefined, valueOf: (row: Row) => Value): Value[] | null {
  return rows?.length ? rows.map(valueOf) : null;
}

/** Like `column`, for rows that go as one JSON text. */
export function json<Row>(rows: readonly Row[] | undefined, recordOf?: (row: Row) => object): string | null {
  return rows?.length ? JSON.stringify(recordOf ? rows.map(recordOf) : rows) : null;
}
