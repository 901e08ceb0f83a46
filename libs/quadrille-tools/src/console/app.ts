import { Logger } from '@nestjs/common';
import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import helmet from 'helmet';
import { join } from 'node:path';
import { RepairError } from 'quadrille/operations';
import { accessRoutes, adminsOnly, sameOriginOnly } from './access/routes.js';
import { Sessions } from './access/sessions.js';
import { deadLetterRoutes } from './api/dead-letters.js';
import { eventRoutes } from './api/events.js';
import { repairRoutes } from './api/repairs.js';
import { sagaListRoutes } from './api/saga-list.js';
import { sagaRoutes } from './api/sagas.js';
import { systemRoutes } from './api/system.js';
import type { Context } from './context.js';
import { localRoutes } from './local/routes.js';
import { isOutage, Problem } from './problem.js';

// The same folder from the source and from the build.
const WEB = join(import.meta.dirname, '../../dist/web');
const logger = new Logger('Http');

export function createApp(context: Context, url: string): Express {
  const { db, options, follower } = context;
  const sessions = new Sessions(db, url, options);
  const directives = {
    defaultSrc: ["'self'"],
    baseUri: ["'none'"],
    formAction: ["'self'"],
    frameAncestors: ["'none'"],
  };
  const app = express().disable('etag');

  app.use(
    helmet({
      strictTransportSecurity: url.startsWith('https:'),
      xFrameOptions: { action: 'deny' },
      referrerPolicy: { policy: 'same-origin' },
      contentSecurityPolicy: { useDefaults: false, directives },
    }),
  );
  app.get('/health/live', (_request, response) => void response.json({ live: true }));
  // Kafka does not count: the console is wanted most when something is down.
  app.get(['/health/serving', '/health/ready'], async (_request, response) => {
    const ready = await db.query('SELECT').then(Boolean, () => false);
    response.status(ready ? 200 : 503).json({
      ready,
      problems: ready ? [] : ['Postgres does not answer.'],
      warnings: follower.problems().length > 0 ? ['The archive is not following Kafka.'] : [],
    });
  });

  app.use('/assets', express.static(join(WEB, 'assets'), { immutable: true, maxAge: '1y', fallthrough: false }));
  app.use((_request, response, next) => {
    response.set('cache-control', 'no-store');
    next();
  });
  app.use(sameOriginOnly(url));
  // A repair may name 10,000 sagas, or carry a payload.
  app.use('/api/repairs', adminsOnly(sessions, options), express.json({ limit: '2mb' }));
  app.use(express.json({ limit: '100kb' }), accessRoutes(sessions, url, options));
  app.use('/api', adminsOnly(sessions, options));
  app.use(
    '/api',
    [systemRoutes, sagaListRoutes, sagaRoutes, eventRoutes, deadLetterRoutes, repairRoutes, localRoutes].map((routes) =>
      routes(context),
    ),
  );
  app.use('/api', () => {
    throw new Problem(404, 'There is no such route.');
  });
  app.get('/{*page}', (_request, response) => response.sendFile('index.html', { root: WEB }));
  return app.use(sendProblem);
}

function sendProblem(error: unknown, _request: Request, response: Response, _next: NextFunction): void {
  if (error instanceof Problem) return error.send(response);
  if (error instanceof RepairError) return new Problem(422, error.message).send(response);
  const { status = 500, message } = error as Error & { status?: number };
  if (status === 404) return new Problem(404, 'There is no such file.').send(response);
  if (status < 500)
    return new Problem(
      status,
      'The request is malformed, or too large: 2 MiB for a repair, and otherwise 100 KiB.',
    ).send(response);
  logger.warn({ msg: 'A request failed', err: error });
  // An admin came to learn what is wrong, and the library's errors name the database or broker.
  const detail = response.locals.admin ? message : 'The request failed. See the log of the console.';
  new Problem(isOutage(error) ? 503 : 500, detail).send(response);
}
