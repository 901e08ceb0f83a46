import { exactly } from '../../model/events/numbers.js';

/** Names of fields that the tools never show or keep, at any depth of an event's data or context: by event type, or under `*` for every type. */
export type HiddenFields = Readonly<Record<string, readonly string[]>>;

export const HIDDEN = '[hidden]';

/** Shorter values would match parts of any message. */
const MIN_SCRUBBED = 3;
export const BINARY = /(?!\s)[\p{Cc}\ufffd]/u;

export interface Masked {
  /** JSON with the hidden fields blanked. Text that is not JSON is withheld whole if it names one, or is binary. */
  readonly text: string;
  readonly changed: boolean;
  /** Blanks the hidden values where a message, such as an error's, quotes them. */
  readonly scrub: (message: string) => string;
}

export function hiddenNames(type: string | null | undefined, hidden: HiddenFields = {}): Set<string> {
  return new Set(
    Object.entries(hidden).flatMap(([of, fields]) => (type == null || of === '*' || of === type ? fields : [])),
  );
}

/** With no type to go by, the fields of every type are hidden. */
export function mask(text: string, type: string | null | undefined, hidden: HiddenFields = {}): Masked {
  const names = hiddenNames(type, hidden);
  const values = new Set<string>();
  const scrub = (message: string): string =>
    [...values].sort((a, b) => b.length - a.length).reduce((rest, value) => rest.replaceAll(value, HIDDEN), message);
  if (names.size === 0) return { text, changed: false, scrub };

  let changed = false;
  const collect = (value: unknown): void => {
    if (typeof value === 'object' && value !== null) Object.values(value).forEach(collect);
    else if (typeof value === 'string' || typeof value === 'number') {
      if (String(value).length >= MIN_SCRUBBED) values.add(String(value));
    }
  };
  try {
    const data: unknown = JSON.parse(text, (name, parsed: unknown, context?: { source?: string }) => {
      const value = exactly(parsed, context?.source);
      // The data of a structured CloudEvent may be encoded, and then cannot be looked into.
      if (!names.has(name) && name !== 'data_base64') return value;
      changed = true;
      collect(value);
      return HIDDEN;
    });
    return { text: changed ? JSON.stringify(data) : text, changed, scrub };
  } catch {
    // An encoding such as Avro has the values without their names.
    if (!BINARY.test(text) && ![...names].some((name) => text.includes(name))) return { text, changed: false, scrub };
    // The parser's error quotes the text around the fault.
    return { text: HIDDEN, changed: true, scrub: (message) => message.replace(/".*"/s, HIDDEN) };
  }
}
