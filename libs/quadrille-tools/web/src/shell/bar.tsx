import type { ReactNode } from 'react';
import { NavLink, useNavigate } from 'react-router';
import { useOverview, useSignOut, useSystem } from '../api.js';
import { sum } from '../ui/words.js';
import logo from './logo.svg';

export function Bar({ who }: { who: string }): ReactNode {
  const { data: overview, isError } = useOverview();
  const unsure = isError || Boolean(overview?.unread.length);
  const signOut = useSignOut();
  const navigate = useNavigate();
  const find = (form: FormData): void => {
    const id = (form.get('id') as string).trim();
    if (id) void navigate(`/sagas?${new URLSearchParams({ id })}`);
  };
  return (
    <header className="bar">
      <span className="brand">
        <img src={logo} alt="" width={26} height={26} />
        Quadrille <span className="muted">{useSystem().title}</span>
      </span>
      <nav>
        <NavLink to="/">Map</NavLink>
        <NavLink to="/sagas">
          Sagas <Count value={overview?.sagas?.stuck} of="stuck" unsure={unsure || overview?.current === false} />
        </NavLink>
        <NavLink to="/dead-letters">
          Dead letters <Count value={sum(overview?.failures.map(({ dead }) => dead) ?? [])} of="dead" unsure={unsure} />
        </NavLink>
        <NavLink to="/repairs">Repairs</NavLink>
        <NavLink to="/events">Events</NavLink>
        <NavLink to="/health">
          Health{' '}
          <Count
            value={overview?.findings.filter(({ level }) => level === 'failing').length}
            of="failing"
            unsure={isError}
          />
        </NavLink>
      </nav>
      <form action={find} role="search">
        <input name="id" type="search" aria-label="Saga id" placeholder="Find a saga by its id" maxLength={512} />
      </form>
      <span className="muted who">{who}</span>
      {signOut.error && <span role="alert">You are still signed in. {signOut.error.message}</span>}
      <button className="quiet" disabled={signOut.isPending || signOut.isSuccess} onClick={() => signOut.mutate()}>
        Sign out
      </button>
    </header>
  );
}

function Count({ value, of, unsure }: { value?: number; of: string; unsure: boolean }): ReactNode {
  if (!value)
    return (
      unsure && (
        <span className="count unknown" title={`It is not known how many are ${of}`}>
          ?
        </span>
      )
    );
  return (
    <span className="count" title={`${value} ${of}${unsure ? ', as far as is known' : ''}`}>
      {value > 999 ? '999+' : value}
    </span>
  );
}
