import { type HandlerManifest, type Manifest, sentBy } from '../../../model/manifest.js';
import { listed } from '../../../util/wording.js';
import type { Answer } from './answers.js';

export interface Line {
  readonly answer: Answer;
  /** Of the answer's first event. */
  readonly fields?: object;
}

/** How a test has told a stand-in to answer. It is a fake, so resetting the world empties it. */
export class Script {
  /** By the handler's place in the manifest. */
  lines: Record<number, Line> = {};
  /** How many sagas it has been asked to start with no id. */
  unnamed = 0;

  lineOf({ handlers }: Manifest, handler: HandlerManifest): Line | undefined {
    return this.lines[handlers.indexOf(handler)];
  }

  /** `to` is a handler's name, or the type of an event that it handles or follows. */
  set({ service, handlers }: Manifest, to: string, line: Line): void {
    const played = handlers.filter((one) => sentBy(one).length > 0);
    const cuesOf = ({ on, follows }: HandlerManifest): string[] => [...on, ...follows.map(({ event }) => event)];
    const named = played.filter((one) => one.name === to || cuesOf(one).includes(to));
    if (named.length === 0) {
      const known = listed(played.flatMap(cuesOf)) || 'nothing';
      throw new Error(`By its manifest, ${service} does not answer ${to}. It answers ${known}.`);
    }
    const able = named.filter((one) => line.answer.every((type) => sentBy(one).includes(type)));
    if (able.length === 0) {
      throw new Error(
        `By its manifest, ${service} cannot answer ${to} with ${listed(line.answer)}. ` +
          `It can send ${listed(named.flatMap(sentBy))}.`,
      );
    }
    // One answer is enough, so whatever else could give it keeps silent.
    for (const one of able)
      this.lines[handlers.indexOf(one)] = one === able[0] || one.name === to ? line : { answer: [] };
  }
}
