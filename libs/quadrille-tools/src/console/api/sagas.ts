import { Router } from 'express';
import type { Timeline } from 'quadrille/history';
import { z } from 'zod';
import { forShow, MAX_HISTORY } from '../archive/events.js';
import { timelinesOf } from '../archive/review.js';
import { findSagas, listSagas, STATES } from '../archive/sagas.js';
import type { Context } from '../context.js';
import { cursorIn, PAGE_SIZE, parse, text } from './input.js';

export interface TimelineView extends Timeline {
  /** Whether earlier events may have been left out. */
  readonly cut: boolean;
}

export function sagaRoutes(context: Context): Router {
  const { db, config } = context;
  return Router()
    .get('/sagas', async ({ query }, response) => {
      const { state, id } = parse(z.object({ state: z.enum(STATES).optional(), id: text().optional() }), query);
      if (id !== undefined) response.json({ items: await findSagas(db, id, PAGE_SIZE), next: null });
      else response.json(await listSagas(db, state, PAGE_SIZE, cursorIn(query, text())));
    })
    .get('/sagas/:id', async ({ params }, response) => {
      const { id } = parse(z.object({ id: text() }), params);
      const [timeline] = (await timelinesOf(context, [id], true)) as [Timeline];
      const entries = timeline.entries.map((entry) => ({ ...entry, event: forShow(entry.event, config.hidden) }));
      response.json({ ...timeline, entries, cut: entries.length === MAX_HISTORY } satisfies TimelineView);
    });
}
