import { ErrorResponse, type User, UserManager, WebStorageStateStore } from 'oidc-client-ts';
import { ApiError, NO_ANSWER } from '../api/api-error.js';
import { savedAddress } from '../checkout/address.js';
import { createStore, exclusively, useStore } from '../store.js';

export interface Account {
  id: string;
  name: string;
  email: string;
  role: 'customer' | 'merchant' | 'admin';
}

const RENEW_WITH_SECONDS_LEFT = 10;
const SIGN_OUT_TIMEOUT = 5000;
const HOME = { customer: '/', merchant: '/merchant', admin: '/admin' };

const users = new UserManager({
  authority: location.origin,
  client_id: 'storefront',
  redirect_uri: `${location.origin}/callback`,
  scope: 'openid profile email',
  userStore: new WebStorageStateStore({ store: localStorage }),
  // Its timer would fire in every tab at once, and using a refresh token twice ends the session.
  automaticSilentRenew: false,
  requestTimeoutInSeconds: 20,
});

const account = createStore<Account | null>(null);

export function useAccount(): Account | null {
  return useStore(account);
}

/** The account, on a page inside `RequireRole`. */
export function useSignedIn(): Account {
  return useAccount()!;
}

/** Reads the saved session, and from then on follows what other tabs do with it. */
export async function restoreSession(): Promise<void> {
  const sync = async (): Promise<void> => publish(await users.getUser().catch(() => null));
  addEventListener('storage', ({ key, newValue }) => {
    // Another tab is signing out. On a page that needs an account, this one would sign straight back in.
    if (key?.startsWith('oidc.user:') && newValue === null) location.replace('/');
    else void sync();
  });
  addEventListener('pageshow', ({ persisted }) => persisted && void sync());
  await sync();
}

function publish(user: User | null): void {
  if (user?.profile.sub === account.get()?.id) return;
  if (!user) return account.set(null);
  const { sub: id, name = '', email = '', role } = user.profile;
  account.set({ id, name, email, role: role as Account['role'] });
}

/** A token that is good now and is not the one just refused. Throws a 401 when the session is over. */
export async function accessToken(refused?: string): Promise<string> {
  const isGood = (user: User | null): boolean =>
    !!user && user.access_token !== refused && (user.expires_in ?? 0) > RENEW_WITH_SECONDS_LEFT;

  let user = await users.getUser();
  if (!isGood(user)) {
    user = await exclusively('session', async () => {
      const latest = await users.getUser();
      return latest && !isGood(latest) ? renew() : latest;
    });
  }
  publish(user);
  if (!user) throw new ApiError(401);
  return user.access_token;
}

async function renew(): Promise<User | null> {
  try {
    return await users.signinSilent();
  } catch (error) {
    // Only identity's own refusal ends a session. An outage or a rate limit does not.
    if (!(error instanceof ErrorResponse && error.error === 'invalid_grant')) throw new ApiError(NO_ANSWER);
    await users.removeUser();
    return null;
  }
}

export function signIn(returnTo: string, register: boolean): Promise<void> {
  return users.signinRedirect({
    state: returnTo,
    // The shop looks signed out, so the password is asked for even if a sign-out never reached identity.
    prompt: register ? 'create' : 'login',
    extraQueryParams: returnTo.startsWith('/merchant') ? { role: 'merchant' } : {},
    // Replacing the page keeps Back from landing on it, and so from coming straight here again.
    redirectMethod: 'replace',
  });
}

/** Trades the code in the address for tokens, and gives the path to go on to. */
export async function finishSignIn(): Promise<string> {
  const user = await users.signinRedirectCallback();
  void users.clearStaleState();
  publish(user);
  const returnTo = typeof user.state === 'string' ? user.state : '/';
  return returnTo === '/' ? HOME[account.get()!.role] : returnTo;
}

export function signOut(): Promise<void> {
  savedAddress.set(null);
  return exclusively('session', async () => {
    const user = await users.getUser().catch(() => null);
    await users.removeUser();
    // If identity is out of reach, this browser has still forgotten its tokens.
    if (user?.id_token) await endSessionAtIdentity(user.id_token).catch(() => undefined);
    location.assign('/');
    // The lock is kept until the page is left. A request that found no tokens would lead to the sign-in form instead.
    await new Promise((resolve) => addEventListener('pagehide', resolve, { once: true }));
  });
}

/** A request and not a visit, so that it outlives a closed tab, and an outage shows no error page. */
async function endSessionAtIdentity(idToken: string): Promise<void> {
  await fetch(`/oidc/logout?${new URLSearchParams({ id_token_hint: idToken })}`, {
    redirect: 'manual',
    keepalive: true,
    signal: AbortSignal.timeout(SIGN_OUT_TIMEOUT),
  });
}
