import type { ReactNode } from 'react';
import type { RecordedEvent } from 'quadrille/history';
import type { Json } from '../api.js';
import { Facts } from './parts.js';

const MAX_SHOWN = 100_000;
const MAX_DEPTH = 20;
/** What a browser would obey or hide rather than show: controls and direction marks. */
const UNSEEN = /(?![\n\t])[\p{Cc}\p{Cf}]/gu;

/** Other people's text, laid out if it is JSON. */
export function Code({ text, label }: { text: string; label: string }): ReactNode {
  const full = laidOut(text);
  const shown = full.slice(0, MAX_SHOWN).replace(UNSEEN, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);
  return (
    <pre tabIndex={0} role="group" aria-label={label}>
      {shown}
      {full.length > MAX_SHOWN && `\n… and ${(full.length - MAX_SHOWN).toLocaleString()} more characters`}
    </pre>
  );
}

/** It works on the text, since parsing would round a large number. */
export function laidOut(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  let depth = 0;
  const line = (): string => `\n${'  '.repeat(Math.min(depth, MAX_DEPTH))}`;
  return text.replace(/"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token === '{' || token === '[') return (depth++, token + line());
    if (token === '}' || token === ']') return (depth--, line() + token);
    return token === ',' ? token + line() : token === ':' ? ': ' : token.trim();
  });
}

export function EventDetail({
  event,
  more,
}: {
  event: Json<RecordedEvent>;
  more?: Record<string, ReactNode>;
}): ReactNode {
  const { id, time, position, traceparent, context, payload } = event;
  const facts = {
    ...more,
    Time: time,
    'Event id': id,
    Kafka: position.split('@')[0],
    Trace: traceparent?.split('-')[1],
  };
  return (
    <div className="event-detail">
      <Facts facts={facts} />
      <Code text={payload} label="Payload" />
      {context && (
        <div>
          <h3>Context</h3>
          <Code text={context} label="Context" />
        </div>
      )}
    </div>
  );
}
