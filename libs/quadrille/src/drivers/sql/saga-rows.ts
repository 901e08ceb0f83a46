/** How many jobs of a saga are read besides those of the given events: deadlines, say, or events that Kafka has lost. */
export const MAX_OTHER_JOBS = 200;

export const MAX_JOINS = 200;

export function bySaga<Row extends { saga: string }>(rows: Row[] | null): (id: string) => Row[] {
  const groups = Map.groupBy(rows ?? [], ({ saga }) => saga);
  return (id) => groups.get(id) ?? [];
}
