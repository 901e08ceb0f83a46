import { stripeAddress, stripeUnits } from '#service';
import { validate as isUuid } from 'uuid';
import type { Money } from './books.js';

export interface StripeAccount {
  /** A restricted key that can read payment intents and refunds is enough. */
  readonly secretKey: string;
  readonly apiUrl?: string;
}

/**
 * What Stripe has taken and given back for each order, in the marketplace's minor units, of which it may be a fraction.
 * Payments that name no order are the account's other business.
 */
export async function readStripeCharges({ secretKey, apiUrl }: StripeAccount): Promise<Money[]> {
  const { default: Stripe } = await import('stripe');
  const stripe = new Stripe(secretKey, { ...stripeAddress(apiUrl ?? 'https://api.stripe.com'), telemetry: false });

  const charges = new Map<unknown, Required<Money> & { scale: number }>();
  try {
    for await (const { id, status, amount, currency, metadata } of stripe.paymentIntents.list({ limit: 100 })) {
      const orderId = metadata.reference ?? '';
      if (status !== 'succeeded' || !isUuid(orderId)) continue;
      charges.set(id, { orderId, taken: amount, refunded: 0, refunding: 0, scale: stripeUnits(currency).scale });
    }
    for await (const { status, amount, payment_intent: intent } of stripe.refunds.list({ limit: 100 })) {
      const charge = charges.get(intent);
      if (charge && status === 'succeeded') charge.refunded += amount;
      if (charge && status === 'pending') charge.refunding += amount;
    }
  } catch (error) {
    throw new Error(`Stripe's records cannot be read: ${(error as Error).message}`, { cause: error });
  }
  return Array.from(charges.values(), ({ orderId, taken, refunded, refunding, scale }) => ({
    orderId,
    taken: taken / scale,
    refunded: refunded / scale,
    refunding: refunding / scale,
  }));
}
