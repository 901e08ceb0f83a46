import type { Request, Response } from 'express';
import { createHmac, randomBytes } from 'node:crypto';
import type { Pool } from 'pg';
import type { Options } from '../options.js';
import { unlessSlow } from '../periodic.js';
import { isOutage, Problem } from '../problem.js';
import { Cookie } from './cookie.js';

const LIFETIME = 8 * 3_600_000;
/** How long after its last use a session is remembered. */
const MEMORY = 120_000;

interface Session {
  readonly who: string;
  readonly expiresAt: Date;
}

/** Admins' sessions. The database holds only digests of their ids, keyed by the rules of access: changing those ends every session. */
export class Sessions {
  private readonly cookie: Cookie;
  private readonly rules: string;
  private readonly remembered = new Map<string, Session & { readonly usedAt: number }>();

  constructor(
    private readonly db: Pool,
    url: string,
    { token, oidc }: Options,
  ) {
    this.cookie = new Cookie('session', url, LIFETIME);
    this.rules = JSON.stringify([token, oidc?.issuer, oidc?.clientId, oidc?.admin]);
  }

  async open(response: Response, who: string, idToken?: string): Promise<void> {
    const id = randomBytes(32).toString('base64url');
    await this.db
      .query(`INSERT INTO console.sessions VALUES ($1, $2, now() + $3 * interval '1 ms', $4)`, [
        this.digestOf(id),
        who,
        LIFETIME,
        idToken,
      ])
      .catch(explain);
    this.cookie.set(response, id);
  }

  /**
   * Who is signed in, if anyone. While the database does not answer, a session that is in use can go on reading, or no
   * page could say so. It can change nothing.
   */
  async of(request: Request): Promise<string | undefined> {
    const id = this.cookie.read(request);
    if (id === undefined) return undefined;
    const [digest, now] = [this.digestOf(id), Date.now()];
    for (const [key, { usedAt, expiresAt }] of this.remembered) {
      if (now > Math.min(usedAt + MEMORY, expiresAt.getTime())) this.remembered.delete(key);
    }
    const known = request.method === 'GET' ? this.remembered.get(digest) : undefined;
    const stored = this.find(digest);
    const [session] = known ? ((await unlessSlow(stored.catch(() => undefined))) ?? [known]) : await stored;
    if (session) this.remembered.set(digest, { ...session, usedAt: now });
    else this.remembered.delete(digest);
    return session?.who;
  }

  /** Gives the ID token that the session began with, if it had one. */
  async close(request: Request, response: Response): Promise<string | undefined> {
    const digest = this.digestOf(this.cookie.read(request) ?? '');
    const { rows } = await this.db.query<{ id_token: string | null }>(
      'DELETE FROM console.sessions WHERE digest = $1 RETURNING id_token',
      [digest],
    );
    this.remembered.delete(digest);
    this.cookie.clear(response);
    return rows[0]?.id_token ?? undefined;
  }

  private async find(digest: string): Promise<Session[]> {
    const { rows } = await this.db
      .query<Session>(
        'SELECT who, expires_at AS "expiresAt" FROM console.sessions WHERE digest = $1 AND expires_at > now()',
        [digest],
      )
      .catch(explain);
    return rows;
  }

  private digestOf(id: string): string {
    return createHmac('sha256', this.rules).update(id).digest('hex');
  }
}

/** Someone who is not signed in is told no error's text, but may know which part is away. */
function explain(error: unknown): never {
  throw isOutage(error) ? new Problem(503, 'The console’s own database cannot be read.') : error;
}
