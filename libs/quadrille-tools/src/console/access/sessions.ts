import type { Request, Response } from 'express';
import { createHmac, randomBytes } from 'node:crypto';
import type { Pool } from 'pg';
import type { Options } from '../options.js';
import { Cookie } from './cookie.js';

const LIFETIME = 8 * 3_600_000;

/** Admins' sessions. The database holds only digests of their ids, keyed by the rules of access: changing those ends every session. */
export class Sessions {
  private readonly cookie: Cookie;
  private readonly rules: string;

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
    await this.db.query(`INSERT INTO console.sessions VALUES ($1, $2, now() + $3 * interval '1 ms', $4)`, [
      this.digestOf(id),
      who,
      LIFETIME,
      idToken,
    ]);
    this.cookie.set(response, id);
  }

  /** Who is signed in, if anyone. */
  async of(request: Request): Promise<string | undefined> {
    const id = this.cookie.read(request);
    if (id === undefined) return undefined;
    const { rows } = await this.db.query<{ who: string }>(
      'SELECT who FROM console.sessions WHERE digest = $1 AND expires_at > now()',
      [this.digestOf(id)],
    );
    return rows[0]?.who;
  }

  /** Gives the ID token that the session began with, if it had one. */
  async close(request: Request, response: Response): Promise<string | undefined> {
    const digest = this.digestOf(this.cookie.read(request) ?? '');
    const { rows } = await this.db.query<{ id_token: string | null }>(
      'DELETE FROM console.sessions WHERE digest = $1 RETURNING id_token',
      [digest],
    );
    this.cookie.clear(response);
    return rows[0]?.id_token ?? undefined;
  }

  private digestOf(id: string): string {
    return createHmac('sha256', this.rules).update(id).digest('hex');
  }
}
