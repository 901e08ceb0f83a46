import { Mailer, readCurrency, setting, Settings } from '#service';
import { Controller } from '@nestjs/common';
import { Task, type TaskContext } from 'quadrille';
import { AddressBook } from '../contacts/address-book.js';
import { EmailDue, EmailRefused, type Message } from './email.events.js';
import { compose, oneLine, type Site } from './wording.js';

@Controller()
export class EmailTasks {
  private readonly site: Site;

  constructor(
    private readonly contacts: AddressBook,
    private readonly mailer: Mailer,
    settings: Settings,
  ) {
    const { PUBLIC_URL } = settings.read({ PUBLIC_URL: setting.origin() });
    this.site = { url: PUBLIC_URL, currency: readCurrency(settings) };
  }

  /** Keeps trying for about three days, as mail servers do for one another. */
  @Task({ on: EmailDue, schedules: [EmailRefused], retry: { attempts: 6000, delay: 200, maxDelay: 60_000 } })
  async send(message: Message, task: TaskContext): Promise<void> {
    try {
      await this.deliver(message);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      await task.commit((tx) => tx.schedule(EmailRefused, message, { id: message.messageId }));
    }
  }

  /** Its failure makes a dead letter, which shows the server's reason and which an operator can retry. */
  @Task({ on: EmailRefused, retry: { attempts: 1 } })
  sendOnceMore(message: Message): Promise<void> {
    return this.deliver(message);
  }

  private async deliver({ messageId, email }: Message): Promise<void> {
    const recipient = await this.contacts.find(email.recipientId);
    // Accounts have a topic of their own, so an order can get here first. A retry will find it.
    if (!recipient)
      throw new Error(`The account ${email.recipientId} is not known yet, so there is no address to write to.`);
    const shop = 'merchantId' in email && email.merchantId ? await this.contacts.find(email.merchantId) : null;

    await this.mailer.send({
      id: messageId,
      to: { address: recipient.email, name: oneLine(recipient.name) },
      ...compose(email, { recipient: recipient.name, shop: shop?.name }, this.site),
    });
  }
}

/** A 5xx answer to the recipient or the text. One to the login or the sender is about our settings, which can be mended. */
function isRefusal(error: unknown): boolean {
  const { responseCode = 0, command } = Object(error) as { responseCode?: number; command?: string };
  return responseCode >= 500 && (command === 'RCPT TO' || command === 'DATA');
}
