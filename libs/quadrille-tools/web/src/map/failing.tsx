import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { useOverview } from '../api.js';
import { Findings } from '../health/findings.js';
import { Badge, Service } from '../ui/parts.js';
import { counted, listed } from '../ui/words.js';
import { failuresAt } from './diagram.js';
import type { Box } from './layout.js';

const MAX_SHOWN = 5;

/** What is failing, in the whole system or at one event. It says that nothing is only when all has been seen to work. */
export function Failing({ box }: { box?: Box }): ReactNode {
  const { data, isError } = useOverview();
  if (!data) return <Card verdict={isError ? 'It is not known what is failing.' : 'Looking…'} />;

  const failures = box ? failuresAt(box, data.failures) : data.failures;
  const failing = data.findings.filter(({ level }) => level === 'failing');
  const lesser = data.findings.filter(({ level }) => level !== 'failing');
  const stuck = data.sagas?.stuck ?? 0;
  const isWhole = data.current && data.unread.length === 0 && lesser.every(({ level }) => level === 'warning');
  const verdictOf = (): string | undefined => {
    if (isError) return 'It is not known what is failing now.';
    if (failing.length > 0) return `${counted(failing.length, 'problem')}, named at the top of the page.`;
    if (failures.length > 0 || (stuck > 0 && !box)) return undefined;
    if (box)
      return isWhole ? 'No handler of this event is failing.' : 'No failure was found here, but not all is known.';
    return isWhole ? 'Nothing is failing.' : 'No failure was found, but not all is known.';
  };

  return (
    <Card verdict={verdictOf()}>
      <ul className="stack">
        {stuck > 0 && !box && (
          <li>
            <Link to="/sagas?state=stuck">
              {counted(stuck, 'saga')}
              {stuck === data.maxCounted && ' or more'} {stuck === 1 ? 'is' : 'are'} stuck
            </Link>
          </li>
        )}
        {failures.slice(0, MAX_SHOWN).map(({ service, cause, type, error, dead, retrying }) => (
          <li key={service + cause}>
            <Service name={service} />{' '}
            <Badge tone={dead ? 'bad' : 'warn'}>{dead ? `${dead} dead` : `${retrying} retrying`}</Badge>
            <Link to="/dead-letters">{type ?? 'An unreadable message'}</Link>
            <span className="muted clamp">{error}</span>
          </li>
        ))}
        {failures.length > MAX_SHOWN && (
          <li>
            <Link to="/dead-letters">and {counted(failures.length - MAX_SHOWN, 'more cause')}</Link>
          </li>
        )}
        {data.unread.length > 0 && (
          <li className="muted">The dead letters and retries of {listed(data.unread)} are unknown.</li>
        )}
      </ul>
      {!box && <Findings findings={lesser.map((finding) => ({ ...finding, details: [] }))} />}
      {!box && lesser.length > 0 && (
        <p className="more">
          <Link to="/health">See why</Link>
        </p>
      )}
    </Card>
  );
}

function Card({ verdict, children }: { verdict?: string; children?: ReactNode }): ReactNode {
  return (
    <section className="card padded failing-now" aria-label="Failing now">
      <h2>Failing now</h2>
      {verdict && <p className="muted">{verdict}</p>}
      {children}
    </section>
  );
}
