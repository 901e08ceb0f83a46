import type { OutgoingMessage } from '../../model/messages.js';
import type { Saving } from './parts/part.js';

/** An event, as far as a story needs it to tell one from another. */
export interface Item {
  readonly type: string;
  readonly key: string;
  readonly json: string;
}

/** What user code has been seen to do. */
export interface Notes {
  /** The handlers that were called, as `Class.method`. */
  readonly ran: string[];
  /** Events that a test or an action published in another service's stead. */
  readonly published: OutgoingMessage[];
  /** Events that were scheduled, and replaced in the same transaction. */
  readonly replaced: Item[];
  /** The types that were asked of `scene.events`. */
  readonly readEvents: string[];
  /** The first thing that was thrown. */
  thrown?: { readonly error: unknown; readonly handler?: string; readonly inCommit?: boolean };
  /** The data of the run that a task undoes. */
  undoes?: string;
  escape?: Error;
  causes?: Saving['causes'];
}

export function newNotes(): Notes {
  return { ran: [], published: [], replaced: [], readEvents: [] };
}
