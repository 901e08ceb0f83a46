import type { ReactNode } from 'react';
import type { RecordedAction } from '../../../src/console/archive/actions.js';
import { useApi } from '../api.js';
import { Ago, Loaded, Table } from '../ui/parts.js';

/** It also has the attempts that failed, and what was done before the services kept a record. */
export function ConsoleLog(): ReactNode {
  const actions = useApi<{ items: RecordedAction[] }>('actions', {}, 5000);
  return (
    <section className="card" aria-label="Log of this console">
      <div className="card-head">
        <h2>Log of this console</h2>
        <span className="muted">What was asked for here, and what the answer was.</span>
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
