import { Router } from 'express';
import { z } from 'zod';
import { forShow, listEvents } from '../archive/events.js';
import type { Context } from '../context.js';
import { cursorIn, eventFilter, PAGE_SIZE, parse } from './input.js';
import { replayRoutes } from './replays.js';

export function eventRoutes(context: Context): Router {
  const { db, config } = context;
  return Router()
    .get('/events', async ({ query }, response) => {
      const { type, ...times } = parse(eventFilter, query);
      const filter = { ...times, types: type === undefined ? undefined : [type] };
      const page = await listEvents(db, filter, 'DESC', PAGE_SIZE, cursorIn(query, z.string().regex(/^\d{1,18}$/)));
      response.json({ ...page, items: page.items.map((event) => forShow(event, config.hidden)) });
    })
    .use(replayRoutes(context));
}
