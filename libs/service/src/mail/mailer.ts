import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { createTransport, type Transporter } from 'nodemailer';
import { setting, Settings } from '../settings/settings.js';

export interface Mail {
  readonly to: { readonly address: string; readonly name: string };
  readonly subject: string;
  readonly text: string;
  /** Becomes the Message-ID. Keep it the same on every attempt, so that mailboxes can drop a repeat. */
  readonly id?: string;
}

/** Add it to a module's providers. It needs SMTP_URL. */
@Injectable()
export class Mailer implements OnApplicationShutdown {
  private readonly transport: Transporter;
  private readonly domain: string;

  constructor(settings: Settings) {
    const { SMTP_URL, MAIL_FROM } = settings.read({
      SMTP_URL: setting.url('smtp', 'smtps'),
      MAIL_FROM: setting
        .text()
        .regex(/@[\w.-]+>?$/, 'a sender such as "Shop <shop@example.com>"')
        .default('Quadrille Market <market@quadrille.localhost>'),
    });
    this.domain = MAIL_FROM.replace(/^.*@|>$/g, '');
    const { username, password } = new URL(SMTP_URL);
    this.transport = createTransport(
      {
        url: SMTP_URL,
        // Or whoever strips STARTTLS from the server's answer is sent the password. The URL's own options win over this.
        requireTLS: Boolean(username || password),
        pool: true,
        connectionTimeout: 10_000,
        greetingTimeout: 10_000,
        socketTimeout: 30_000,
      },
      { from: MAIL_FROM, disableFileAccess: true, disableUrlAccess: true },
    );
  }

  /** Resolves once the server has accepted the message. Its refusals carry an SMTP `responseCode`. */
  async send({ id, ...mail }: Mail): Promise<void> {
    await this.transport.sendMail({ ...mail, messageId: id && `<${id}@${this.domain}>` });
  }

  onApplicationShutdown(): void {
    this.transport.close();
  }
}
