/** A server is there, and either it refuses our credentials or we refuse its certificate. Waiting will not mend that. */
export class AccessError extends Error {
  override readonly name = 'AccessError';
}

const TLS_CODE = /CERT|^UNABLE_TO_(GET|VERIFY)_|^ERR_(SSL|TLS|OSSL)_/;

/** Why TLS could not be set up, if that is what lies at the bottom of this error. */
export function tlsFault(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  const { code = '', message, cause } = error as NodeJS.ErrnoException;
  if (!TLS_CODE.test(code)) return tlsFault(cause);
  // OpenSSL's own messages are lines of its source code; its codes read better.
  return /^ERR_O?SSL_/.test(code) ? code : message.replace(/^Connection error: |;.*$/g, '');
}
