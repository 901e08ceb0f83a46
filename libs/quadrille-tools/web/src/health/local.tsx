import type { ReactNode } from 'react';
import type { LogLine } from '../../../src/console/local/logs.js';
import type { Mail } from '../../../src/console/local/routes.js';
import { useApi } from '../api.js';
import { Code } from '../ui/code.js';
import { useFilters } from '../ui/filters.js';
import { Ago, Loaded, Service } from '../ui/parts.js';

export function Logs({ services }: { services: readonly string[] }): ReactNode {
  const [{ search = '', service = '' }, change] = useFilters<'search' | 'service'>();
  const logs = useApi<{ items: LogLine[] }>('logs', { service, search: search.trim() }, 3000);
  // Others log too, such as a relay.
  const names = new Set(
    [...services, ...(logs.data?.items.map((line) => line.service) ?? []), service].filter(Boolean),
  );
  return (
    <section className="card" aria-label="Logs">
      <div className="card-head">
        <h2 className="grows">Recent logs</h2>
        <select aria-label="Service" value={service} onChange={({ target }) => change({ service: target.value })}>
          <option value="">Every service</option>
          {[...names].map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <input
          type="search"
          aria-label="Search the logs"
          placeholder="A saga id, or any text"
          maxLength={512}
          value={search}
          onChange={({ target }) => change({ search: target.value }, { typed: true })}
        />
      </div>
      <Loaded query={logs}>
        {({ items }) => (
          <ol className="feed logs" tabIndex={0} aria-label="Log lines">
            {items.length === 0 && <li className="empty">No line matches.</li>}
            {items.map(({ time, service: name, level, message, fields }, at) => (
              <li key={at} className={`level-${level}`}>
                <time className="muted">{new Date(time).toLocaleTimeString(undefined, { hourCycle: 'h23' })}</time>
                <span>
                  <Service name={name} />
                </span>
                <span className="mono clamp" title={inWords(fields)}>
                  {message} <span className="muted">{inWords(fields)}</span>
                </span>
              </li>
            ))}
          </ol>
        )}
      </Loaded>
    </section>
  );
}

/** `{"ms":4,"err":{"code":"X"}}` as `ms=4 err.code=X`. */
function inWords(json: string): string {
  const pairsOf = (value: unknown, path: readonly string[]): string[] =>
    typeof value === 'object' && value !== null
      ? Object.entries(value).flatMap(([name, field]) => pairsOf(field, [...path, name]))
      : [`${path.join('.')}=${String(value)}`];
  try {
    return pairsOf(JSON.parse(json), []).join(' ');
  } catch {
    return json;
  }
}

export function Mailbox(): ReactNode {
  const mail = useApi<{ items: Mail[] }>('mail', {}, 5000);
  return (
    <section className="card" aria-label="Mailbox">
      <div className="card-head">
        <h2>Mailbox</h2>
        <span className="muted">Caught here, and sent to nobody.</span>
      </div>
      <Loaded query={mail}>
        {({ items }) => (
          <ol className="feed mail">
            {items.length === 0 && <li className="empty">No mail yet.</li>}
            {items.map(({ id, to, subject, date, text }) => (
              <li key={id}>
                <details>
                  <summary>
                    <strong>{subject}</strong>
                    <span className="muted">
                      {to}
                      {date && (
                        <>
                          {' '}
                          · <Ago time={date} />
                        </>
                      )}
                    </span>
                  </summary>
                  <Code label="Text" text={text} />
                </details>
              </li>
            ))}
          </ol>
        )}
      </Loaded>
    </section>
  );
}
