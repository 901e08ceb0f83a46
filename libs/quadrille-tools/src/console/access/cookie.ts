import type { CookieOptions, Request, Response } from 'express';

/** A cookie that scripts cannot read, and that other sites' forms and fetches do not send. */
export class Cookie {
  private readonly name: string;
  private readonly options: CookieOptions;

  constructor(
    purpose: string,
    url: string,
    private readonly lifetime: number,
  ) {
    const { protocol, port } = new URL(url);
    const secure = protocol === 'https:';
    // Browsers share cookies between the ports of a host, so two consoles on one would sign each other out.
    this.name = `${secure ? '__Host-' : ''}console${port}-${purpose}`;
    this.options = { httpOnly: true, sameSite: 'lax', secure, path: '/' };
  }

  read(request: Request): string | undefined {
    const pairs = (request.get('cookie') ?? '').split(/;\s*/);
    return pairs.find((pair) => pair.startsWith(`${this.name}=`))?.slice(this.name.length + 1);
  }

  /** `value` is base64url. */
  set(response: Response, value: string): void {
    response.cookie(this.name, value, { ...this.options, maxAge: this.lifetime });
  }

  clear(response: Response): void {
    response.clearCookie(this.name, this.options);
  }
}
