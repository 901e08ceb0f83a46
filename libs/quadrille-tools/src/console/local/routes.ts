import { Router } from 'express';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import PostalMime from 'postal-mime';
import { mask } from 'quadrille/history';
import { z } from 'zod';
import { PAGE_SIZE, parse, text } from '../api/input.js';
import type { Context } from '../context.js';
import { Problem } from '../problem.js';
import { namesIn, readLogs } from './logs.js';

export interface Mail {
  readonly id: string;
  readonly to: string;
  readonly subject: string;
  readonly date: string | null;
  readonly text: string;
}

/** The logs and the mailbox of a system that runs on this machine. */
export function localRoutes({ options: { logs, mail }, config }: Context): Router {
  return Router()
    .get('/logs', async ({ query }, response) => {
      if (logs === undefined) throw new Problem(404, 'Set CONSOLE_LOGS_DIR to see logs here.');
      const lines = await readLogs(
        logs,
        parse(z.object({ service: text().optional(), search: text().optional() }), query),
      );
      const items = lines.map((line) => {
        const { text: fields, scrub } = mask(line.fields, '*', config.hidden);
        return { ...line, fields, message: scrub(line.message) };
      });
      response.json({ items });
    })
    .get('/mail', async (_request, response) => {
      if (mail === undefined) throw new Problem(404, 'Set CONSOLE_MAIL_DIR to see mail here.');
      const names = (await namesIn(mail)).filter((name) => name.endsWith('.eml')).sort();
      const latest = names.slice(-PAGE_SIZE).reverse();
      response.json({ items: await Promise.all(latest.map((name) => readMail(mail, name))) });
    });
}

async function readMail(folder: string, id: string): Promise<Mail> {
  const { to = [], subject = '', date = null, text = '' } = await PostalMime.parse(await readFile(join(folder, id)));
  return { id, to: to.flatMap(({ address }) => address ?? []).join(', '), subject, date, text };
}
