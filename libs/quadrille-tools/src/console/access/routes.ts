import { Logger } from '@nestjs/common';
import { type Request, type RequestHandler, type Response, Router } from 'express';
import { hash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { parse, text } from '../api/input.js';
import type { Options } from '../options.js';
import { Problem } from '../problem.js';
import { Cookie } from './cookie.js';
import { type Attempt, Provider } from './oidc.js';
import type { Sessions } from './sessions.js';

const ATTEMPT_LIFETIME = 30 * 60_000;
const SIGNED_OUT_LIFETIME = 365 * 86_400_000;
const logger = new Logger('Access');

export interface SessionView {
  readonly who: string | null;
  readonly oidc: boolean;
  readonly token: boolean;
}

export interface SignOutView {
  /** Where the browser goes on to, to end its session at the provider. */
  readonly next?: string;
}

export function accessRoutes(sessions: Sessions, url: string, options: Options): Router {
  const router = Router();
  const provider = options.oidc && new Provider(options.oidc, `${url}/callback`);
  // The provider may be down, or never hear of a sign-out, so the next sign-in is told to ask for the password.
  const signedOut = new Cookie('signed-out', url, SIGNED_OUT_LIFETIME);
  router.get('/api/session', async (request, response) => {
    const who = (await sessions.of(request)) ?? null;
    response.json({ who, oidc: !!options.oidc, token: !!options.token } satisfies SessionView);
  });
  router.post('/api/session', async (request, response) => {
    const { name, token } = parse(z.object({ name: text(100), token: text(1000) }), request.body);
    if (!isToken(token, options)) throw new Problem(401, 'That is not the token.');
    await sessions.open(response, `${name} (token)`);
    response.json({});
  });
  router.delete('/api/session', async (request, response) => {
    const idToken = await sessions.close(request, response);
    signedOut.set(response, '1');
    const next =
      idToken &&
      (await provider?.logoutUrl(idToken).catch((err: unknown) => {
        logger.warn({ msg: 'The provider could not be told of a sign-out', err });
        return undefined;
      }));
    response.json({ next } satisfies SignOutView);
  });
  return provider ? router.use(oidcRoutes(provider, sessions, signedOut, url)) : router;
}

function oidcRoutes(provider: Provider, sessions: Sessions, signedOut: Cookie, url: string): Router {
  const cookie = new Cookie('attempt', url, ATTEMPT_LIFETIME);
  const fail = (response: Response, error: unknown): void => {
    logger.warn({ msg: 'A sign-in failed', err: error });
    response.redirect('/?sign-in=failed');
  };
  return Router()
    .get('/sign-in', async (request, response) => {
      try {
        const afresh = 'afresh' in request.query || signedOut.read(request) !== undefined;
        const { url: destination, attempt } = await provider.begin(afresh);
        const page = z.string().max(1000).startsWith('/').catch('/').parse(request.query.page);
        cookie.set(response, Buffer.from(JSON.stringify({ ...attempt, page })).toString('base64url'));
        response.redirect(destination.href);
      } catch (error) {
        fail(response, error);
      }
    })
    .get('/callback', async (request, response) => {
      cookie.clear(response);
      try {
        const stored = Buffer.from(cookie.read(request) ?? '', 'base64url').toString();
        const { page, ...attempt } = JSON.parse(stored) as Attempt & { page: string };
        const admin = await provider.finish(new URL(request.url, url).search, attempt);
        if (!admin) return response.redirect('/?sign-in=refused');
        await sessions.open(response, admin.who, admin.idToken);
        signedOut.clear(response);
        // After the console's own origin and a slash, no text can name another site.
        response.redirect(`${url}/${page.slice(1)}`);
      } catch (error) {
        fail(response, error);
      }
    });
}

/** A browser says where a change comes from. A script has a bearer token instead, which no other site can make it send. */
export function sameOriginOnly(url: string): RequestHandler {
  return (request, _response, next) => {
    const origin = request.get('origin');
    const isScript = origin === undefined && bearerOf(request) !== undefined;
    if (['GET', 'HEAD'].includes(request.method) || origin === url || isScript) return next();
    throw new Problem(403, `Changes are taken only from the console's own pages, at ${url}.`);
  };
}

export function adminsOnly(sessions: Sessions, options: Options): RequestHandler {
  return async (request, response, next) => {
    const bearer = bearerOf(request);
    const who = bearer === undefined ? await sessions.of(request) : isToken(bearer, options) && 'a script (token)';
    if (!who) throw new Problem(401, 'Sign in as an admin.');
    response.locals.admin = who;
    next();
  };
}

/** Who made a request that `adminsOnly` has let through. */
export function adminOf(response: Response): string {
  return response.locals.admin as string;
}

function bearerOf(request: Request): string | undefined {
  return /^Bearer +(.+)$/i.exec(request.get('authorization') ?? '')?.[1];
}

function isToken(given: string, { token }: Options): boolean {
  return token !== undefined && timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', token, 'buffer'));
}
