import type { Finding, Liveness, ServiceStatus, Status } from 'quadrille/operations';
import type { Context } from '../context.js';
import { NOT_ASKED, type Readiness } from './readiness.js';

/** How `QuadrilleHealth` begins a warning about a subscription, whose error follows. */
const SUBSCRIPTION = /^The subscription (\S+) is failing/;
/** Those of its warnings that the service's database tells of too. */
const OF_THE_OUTBOX = /^(Publishing is paused|Kafka refuses|An event has been in the outbox)/;

export interface ServiceHealth extends Pick<Readiness, 'readiness' | 'answer'> {
  readonly service: string;
  /** By its heartbeats and its health address together. */
  readonly state: Liveness['state'];
  readonly status?: ServiceStatus;
}

/** Adds to what the services' databases say whatever only their health addresses do. */
export function servicesOf(
  { config, readiness }: Pick<Context, 'config' | 'readiness'>,
  status: Status,
): { services: ServiceHealth[]; findings: Finding[] } {
  const all = Object.entries(config.services).map(([service, { database }]) => {
    const asked = readiness.get(service) ?? NOT_ASKED;
    const own = status.services.find((one) => one.service === service);
    const heard = own?.liveness.replicas.state ?? 'unknown';
    const told = status.findings.flatMap(({ services, details }) => (services.includes(service) ? details : []));
    const findings = heard === 'down' ? [] : findingsOf(service, asked, heard !== 'unknown', told);
    if (!database && asked.readiness === 'unknown') {
      const details = ['It has no "database" in the configuration, so only a "health" address could tell.'];
      findings.push(finding('unknown', service, `It is not known whether ${service} is running.`, details));
    }
    const isFailing = findings.some(({ level }) => level === 'failing');
    const state = isFailing ? 'failing' : heard === 'unknown' && asked.readiness === 'ready' ? 'running' : heard;
    const health: ServiceHealth = { service, state, readiness: asked.readiness, answer: asked.answer, status: own };
    return { health, findings };
  });
  const services = all.map(({ health }) => health);
  const isSettled = (name: string): boolean => services.some((one) => one.service === name && one.state !== 'unknown');
  const stillOpen = status.findings.filter(
    ({ level, part, services: names }) => !(level === 'unknown' && part === 'service' && names.every(isSettled)),
  );
  return { services, findings: [...stillOpen, ...all.flatMap(({ findings }) => findings)] };
}

function findingsOf(service: string, asked: Readiness, hasHeartbeat: boolean, told: readonly string[]): Finding[] {
  const isNews = (text: string): boolean => !told.includes(text) && !OF_THE_OUTBOX.test(text);
  const problems = asked.problems.filter(isNews);
  const warnings = asked.warnings.filter((text) => isNews(text) && !SUBSCRIPTION.test(text));
  const findings: Finding[] = [];
  if (asked.readiness === 'unreachable') {
    // The address is one replica's, and may have changed.
    const summary = hasHeartbeat
      ? `${service} has a heartbeat, but cannot be reached.`
      : `${service} cannot be reached.`;
    findings.push(finding(hasHeartbeat ? 'warning' : 'failing', service, summary, problems));
  } else if (problems.length > 0) {
    findings.push(finding('failing', service, `${service} is not ready.`, problems));
  }
  if (warnings.length > 0)
    findings.push(finding('warning', service, `${service} warns at its health address.`, warnings));
  for (const [, name] of hasHeartbeat ? [] : asked.warnings.map((text) => SUBSCRIPTION.exec(text) ?? [])) {
    // The error is left out, since here nothing tells whether it quotes a hidden field.
    const details = [`The log of ${service} has the error.`];
    const summary = `The subscription ${service}.${name} is failing.`;
    if (name) findings.push({ ...finding('failing', service, summary, details), part: 'subscription' });
  }
  return findings;
}

function finding(level: Finding['level'], service: string, summary: string, details: readonly string[]): Finding {
  return { level, part: 'service', services: [service], summary, details };
}
