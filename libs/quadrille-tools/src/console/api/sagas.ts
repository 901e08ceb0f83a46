import { Router } from 'express';
import type { Timeline } from 'quadrille/history';
import { z } from 'zod';
import { forShow, MAX_HISTORY } from '../archive/events.js';
import { timelinesOf } from '../archive/review.js';
import type { Context } from '../context.js';
import { parse, text } from './input.js';

export interface TimelineView extends Timeline {
  /** Whether earlier events may have been left out. */
  readonly cut: boolean;
}

export function sagaRoutes(context: Context): Router {
  const { config } = context;
  return Router().get('/sagas/:id', async ({ params }, response) => {
    const { id } = parse(z.object({ id: text() }), params);
    const [timeline] = (await timelinesOf(context, [id], true)) as [Timeline];
    const entries = timeline.entries.map((entry) => ({ ...entry, event: forShow(entry.event, config.hidden) }));
    response.json({ ...timeline, entries, cut: entries.length === MAX_HISTORY } satisfies TimelineView);
  });
}
