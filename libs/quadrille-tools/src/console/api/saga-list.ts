import { Router } from 'express';
import { z } from 'zod';
import { findSagas, listSagas, STATES } from '../archive/sagas.js';
import type { Context } from '../context.js';
import { cursorIn, PAGE_SIZE, parse, text } from './input.js';

export function sagaListRoutes({ db }: Context): Router {
  return Router().get('/sagas', async ({ query }, response) => {
    const { state, id } = parse(z.object({ state: z.enum(STATES).optional(), id: text().optional() }), query);
    if (id !== undefined) response.json({ items: await findSagas(db, id, PAGE_SIZE), next: null });
    else response.json(await listSagas(db, state, PAGE_SIZE, cursorIn(query, text())));
  });
}
