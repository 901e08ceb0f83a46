import { type ReactNode, type SyntheticEvent, useEffect } from 'react';
import { useLocation } from 'react-router';
import type { SessionView } from '../../../src/console/access/routes.js';
import { useChange } from '../api.js';
import { Alert } from '../ui/parts.js';
import logo from './logo.svg';

/** The link that `quadrille dev` prints ends in `#token=…&name=…`. That leaves the address at once, signed in or not. */
function takeLink(): object | undefined {
  const given = new URLSearchParams(location.hash.slice(1));
  if (!given.has('token')) return undefined;
  history.replaceState(history.state, '', location.pathname + location.search);
  return Object.fromEntries(given);
}

let link = takeLink();
// Pasted into a tab that is already open, the link changes only the fragment, which loads nothing.
addEventListener('hashchange', () => location.hash.includes('token=') && location.reload());

export function SignIn({ ways }: { ways: SessionView }): ReactNode {
  const { pathname, search } = useLocation();
  const trouble = new URLSearchParams(search).get('sign-in');
  const query = new URLSearchParams(trouble ? { afresh: '' } : { page: pathname + search });
  const open = useChange('session');
  const { mutate } = open;
  useEffect(() => {
    if (link) mutate(link);
    link = undefined;
  }, [mutate]);
  const submit = (event: SyntheticEvent<HTMLFormElement>): void => {
    event.preventDefault();
    open.mutate(Object.fromEntries(new FormData(event.currentTarget)));
  };
  return (
    <main className="card sign-in">
      <title>Sign in · Quadrille</title>
      <img src={logo} alt="" width={48} height={48} />
      <h1>Quadrille console</h1>
      <p className="muted">Where every saga stands, and why.</p>
      {trouble === 'refused' && <Alert>That account is not an admin.</Alert>}
      {trouble === 'failed' && <Alert>The sign-in did not finish. Try again, or see the console’s log.</Alert>}
      {open.error && <Alert>{open.error.message}</Alert>}
      {ways.oidc && (
        <a className="button primary" href={`/sign-in?${query}`}>
          Sign in
        </a>
      )}
      {ways.token && (
        <form onSubmit={submit}>
          <label>
            Your name, for the record
            <input name="name" required maxLength={100} autoComplete="username" />
          </label>
          <label>
            Token
            <input name="token" type="password" required autoComplete="current-password" />
          </label>
          <button className={ways.oidc ? '' : 'primary'}>Sign in with the token</button>
        </form>
      )}
    </main>
  );
}
