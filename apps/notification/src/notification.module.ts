import { checkout } from '#contracts';
import { Mailer, ServiceModule } from '#service';
import { Module } from '@nestjs/common';
import { AddressBook } from './contacts/address-book.js';
import { ContactsSubscription } from './contacts/contacts.subscription.js';
import { EmailSteps } from './emails/email.steps.js';
import { EmailTasks } from './emails/email.tasks.js';
import { CreateContacts1797811200000 } from './migrations/create-contacts.js';

@Module({
  imports: [
    ServiceModule.forRoot({
      name: 'notification',
      linger: 500,
      sagas: [checkout],
      entities: [],
      migrations: [CreateContacts1797811200000],
    }),
  ],
  controllers: [ContactsSubscription, EmailSteps, EmailTasks],
  providers: [AddressBook, Mailer],
})
export class NotificationModule {}
