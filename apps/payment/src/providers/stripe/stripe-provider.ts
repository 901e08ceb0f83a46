import { stripeAddress, stripeUnits } from '#service';
import { Logger } from '@nestjs/common';
import Stripe from 'stripe';
import {
  type Charge,
  type ChargeRequest,
  PaymentProvider,
  type RefundRequest,
  type RefundResult,
  type WebhookSubject,
} from '../payment-provider.js';
import { causeOfLastAttempt, causeOfRefusal, type FailureCause, notedFailure } from './charge-failure.js';
import { isRefusal, isSpentKey } from './stripe-errors.js';
import { StripeRefunds } from './stripe-refunds.js';

export interface StripeSettings {
  readonly secretKey: string;
  readonly publishableKey: string;
  readonly webhookSecret: string;
  readonly apiUrl: string;
  readonly currency: string;
  /** Milliseconds to wait for one answer. */
  readonly timeout: number;
}

const UNEXPLAINED: FailureCause = { failure: 'not_processed', detail: 'Stripe gave no reason.' };

/**
 * A charge is a payment intent, made in two moves. Creating one takes no money, so an intent whose answer was lost can
 * be abandoned. Only the intent whose id was stored is ever confirmed, and an intent succeeds at most once. So a
 * single charge rests neither on Stripe remembering an idempotency key nor on its search, which lags.
 */
export class StripeProvider extends PaymentProvider {
  readonly name = 'stripe';
  readonly publishableKey: string;
  private readonly logger = new Logger(StripeProvider.name);
  private readonly stripe: Stripe;
  private readonly refunds: StripeRefunds;

  constructor(private readonly settings: StripeSettings) {
    super();
    this.publishableKey = settings.publishableKey;
    this.stripe = new Stripe(settings.secretKey, {
      ...stripeAddress(settings.apiUrl),
      timeout: settings.timeout,
      // Tasks do the retrying, and look before they repeat.
      maxNetworkRetries: 0,
      telemetry: false,
    });
    this.refunds = new StripeRefunds(this.stripe, settings.currency);
  }

  async charge({ reference, amount, paymentMethodId }: ChargeRequest): Promise<Charge> {
    const intent: Stripe.PaymentIntentCreateParams = {
      amount: amount * stripeUnits(this.settings.currency).scale,
      currency: this.settings.currency.toLowerCase(),
      payment_method: paymentMethodId,
      allowed_payment_method_types: ['card'],
      metadata: { reference },
    };
    try {
      // While Stripe remembers our reference, it finds the first intent again, even after our database was restored.
      const { id } = await this.stripe.paymentIntents
        .create(intent, { idempotencyKey: `charge:${reference}` })
        .catch((error: unknown) => {
          if (!isSpentKey(error)) throw error;
          return this.stripe.paymentIntents.create(intent);
        });
      return { status: 'unconfirmed', id };
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const cause = causeOfRefusal(error);
      this.logFailure(reference, cause);
      return { status: 'failed', failure: cause.failure };
    }
  }

  async confirm(chargeId: string): Promise<Charge> {
    const charge = await this.check(chargeId);
    if (charge.status !== 'unconfirmed') return charge;
    let intent: Stripe.PaymentIntent;
    try {
      intent = await this.stripe.paymentIntents.confirm(chargeId);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      // Either this attempt was refused or another got there first. The intent knows which.
      intent = await this.stripe.paymentIntents.retrieve(chargeId);
      if (intent.status === 'requires_confirmation' || intent.status === 'requires_payment_method') {
        return this.close(intent, causeOfLastAttempt(intent) ?? causeOfRefusal(error));
      }
    }
    return this.closeIfFailed(intent);
  }

  async check(chargeId: string): Promise<Charge> {
    return this.closeIfFailed(await this.stripe.paymentIntents.retrieve(chargeId));
  }

  async cancel(chargeId: string): Promise<Charge> {
    try {
      return toCharge(await this.stripe.paymentIntents.cancel(chargeId));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return toCharge(await this.stripe.paymentIntents.retrieve(chargeId));
    }
  }

  refund(request: RefundRequest): Promise<RefundResult> {
    return this.refunds.refund(request);
  }

  /** A signature counts for five minutes. The status inside is not used: webhooks come late, twice and out of order. */
  override readWebhook(body: Buffer, signature: string): WebhookSubject | undefined {
    const { type, data } = this.stripe.webhooks.constructEvent(body, signature, this.settings.webhookSecret);
    if (type.startsWith('payment_intent.')) {
      const { id, metadata } = data.object as Stripe.PaymentIntent;
      if (metadata.reference) return { kind: 'charge', reference: metadata.reference, chargeId: id };
    } else if (type.startsWith('refund.') || type === 'charge.refund.updated') {
      const { payment_intent: chargeId, metadata } = data.object as Stripe.Refund;
      const reference = metadata?.reference;
      if (reference && typeof chargeId === 'string') return { kind: 'refund', reference, chargeId };
    }
    return undefined;
  }

  private async closeIfFailed(intent: Stripe.PaymentIntent): Promise<Charge> {
    if (intent.status !== 'requires_payment_method') return toCharge(intent);
    return this.close(intent, causeOfLastAttempt(intent) ?? UNEXPLAINED);
  }

  /**
   * A failed intent stays open to another card from whoever holds its client secret. Cancelling makes it final, and
   * clears its last error. So the cause is first noted on the intent, for a retry or a webhook that comes after.
   */
  private async close(intent: Stripe.PaymentIntent, cause: FailureCause): Promise<Charge> {
    const noted = notedFailure(intent);
    if (!noted) {
      this.logFailure(intent.metadata.reference, cause);
      await this.stripe.paymentIntents
        .update(intent.id, { metadata: { failure: cause.failure } })
        .catch((error: unknown) => {
          if (!isRefusal(error)) throw error;
        });
    }
    const charge = await this.cancel(intent.id);
    return charge.status === 'failed' ? { ...charge, failure: noted ?? cause.failure } : charge;
  }

  private logFailure(orderId: string | undefined, { failure, detail }: FailureCause): void {
    if (failure === 'not_processed') {
      this.logger.error(`Stripe would not charge order ${orderId}, through no fault of the card: ${detail}`);
    } else {
      this.logger.log(`The card of order ${orderId} did not pay (${failure}): ${detail}`);
    }
  }
}

function toCharge(intent: Stripe.PaymentIntent): Charge {
  const { id, status, client_secret } = intent;
  switch (status) {
    case 'succeeded':
      return { status: 'succeeded', id };
    case 'canceled':
      return { status: 'failed', id, failure: notedFailure(intent) ?? 'not_processed' };
    case 'requires_confirmation':
      return { status: 'unconfirmed', id };
    case 'requires_action':
      return { status: 'requires_action', id, clientSecret: client_secret ?? undefined };
    default:
      return { status: 'processing', id };
  }
}
