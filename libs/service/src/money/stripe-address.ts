/** An origin, such as STRIPE_API_URL, as the options of Stripe's SDK. Left to itself, that takes port 443 for http too. */
export function stripeAddress(origin: string): { protocol: 'http' | 'https'; host: string; port: string | number } {
  const url = new URL(origin);
  const protocol = url.protocol === 'http:' ? 'http' : 'https';
  return { protocol, host: url.hostname, port: url.port || (protocol === 'http' ? 80 : 443) };
}
