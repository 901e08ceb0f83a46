/** The last row of a page. The next page starts after it, so the thousandth is as quick as the first. */
export interface Cursor {
  readonly time: Date;
  readonly id: string;
}

export interface Page<Item> {
  readonly items: Item[];
  readonly next: Cursor | null;
}

/** `rows` are the answer to a query for one more than `limit`. */
export function pageOf<Row>(rows: Row[], limit: number, cursorOf: (row: Row) => Cursor): Page<Row> {
  return { items: rows.slice(0, limit), next: rows.length > limit ? cursorOf(rows[limit - 1]!) : null };
}
