import type { ReactNode } from 'react';
import type { RecordedAction } from '../../../src/console/archive/actions.js';
import { useApi } from '../api.js';
import { Ago, Loaded, Table } from '../ui/parts.js';

export function Record(): ReactNode {
  const actions = useApi<{ items: RecordedAction[] }>('actions', {}, 5000);
  return (
    <section className="card" aria-label="Record">
      <div className="card-head">
        <h2>Record</h2>
        <span className="muted">Who retried, discarded or replayed what from this console.</span>
      </div>
      <Loaded query={actions}>
        {({ items }) =>
          items.length === 0 ? (
            <p className="empty">Nothing yet.</p>
          ) : (
            <Table columns={['When', 'Who', 'Action', 'Of', 'Outcome']}>
              {items.map(({ seq, time, who, action, subject, outcome }) => (
                <tr key={seq}>
                  <td className="muted">
                    <Ago time={time} />
                  </td>
                  <td>{who}</td>
                  <td>{action}</td>
                  <td className="wide">{subject}</td>
                  <td>{outcome ?? 'Not finished.'}</td>
                </tr>
              ))}
            </Table>
          )
        }
      </Loaded>
    </section>
  );
}
