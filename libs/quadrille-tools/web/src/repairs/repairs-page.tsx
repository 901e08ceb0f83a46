import { type ReactNode, useState } from 'react';
import { Link, useSearchParams } from 'react-router';
import type { Repair } from 'quadrille/operations';
import type { RepairView } from '../../../src/console/api/repairs.js';
import { type Json, post, queryClient, useApi } from '../api.js';
import { Code } from '../ui/code.js';
import { Confirm } from '../ui/confirm.js';
import { Ago, Alert, Empty, Facts, Heading, Loaded, Table } from '../ui/parts.js';
import { counted } from '../ui/words.js';
import { ConsoleLog } from './console-log.js';
import { ItemsOfRepair } from './items.js';
import { Progress, repairPath } from './progress.js';
import { SagaRepairs } from './saga-repairs.js';

export function RepairsPage(): ReactNode {
  const id = useSearchParams()[0].get('id');
  const repairs = useApi<{ items: Repair[]; errors: string[] }>('repairs', { id }, 2000);
  return (
    <>
      <Heading title="Repairs" about="Who repaired what, when and why: from here, from a terminal or from code." />
      {id === null && <ManySagas />}
      <Loaded query={repairs}>
        {({ items, errors }) => (
          <>
            {errors.length > 0 && <Alert>Some of the record cannot be read. {errors.join(' ')}</Alert>}
            {id !== null && items[0] ? (
              <OneRepair repair={items[0]} />
            ) : (
              <Record repairs={items} isWhole={errors.length === 0} />
            )}
          </>
        )}
      </Loaded>
      {id === null && <ConsoleLog />}
    </>
  );
}

function ManySagas(): ReactNode {
  const [text, setText] = useState('');
  const sagaIds = text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  return (
    <section className="card padded" aria-label="Repair many sagas">
      <label>
        Sagas to repair, one id on each line
        <textarea
          className="mono"
          rows={3}
          spellCheck={false}
          value={text}
          onChange={({ target }) => setText(target.value)}
        />
      </label>
      <SagaRepairs sagaIds={sagaIds} />
    </section>
  );
}

function Record({ repairs, isWhole }: { repairs: readonly Json<Repair>[]; isWhole: boolean }): ReactNode {
  const some = ([first, ...more]: readonly string[]): string => `${first ?? ''}${more.length > 0 ? ', …' : ''}`;
  return (
    <section className="card" aria-label="Record">
      {repairs.length === 0 ? (
        <Empty title={isWhole ? 'No repairs.' : 'None in the databases that can be read.'} />
      ) : (
        <Table columns={['When', 'Who', 'Repair', 'Of', 'Sagas', 'State', 'Why']}>
          {repairs.map(({ id, time, who, action, subjects, sagaIds, items, why }) => (
            <tr key={id}>
              <td className="muted">
                <Ago time={time} />
              </td>
              <td>{who}</td>
              <td>
                <Link to={repairPath(id)}>{action}</Link>
              </td>
              <td>{some(subjects)}</td>
              <td className="mono wraps">{some(sagaIds)}</td>
              <td>
                <Progress items={items} />
              </td>
              <td className="wraps">{why}</td>
            </tr>
          ))}
        </Table>
      )}
    </section>
  );
}

function OneRepair({ repair }: { repair: Json<Repair> }): ReactNode {
  const { id, action, who, time, why, items: counts } = repair;
  // The counts are in the key, so that the items are read again when they change and not otherwise.
  const detail = useApi<RepairView>(`repairs/${id}`, { at: Object.values(counts).join() });
  const [asking, setAsking] = useState(false);
  const { original, input } = detail.data?.items[0] ?? {};
  const withdraw = (reason?: string): Promise<void> =>
    post(`repairs/${id}/withdraw`, { why: reason }).then(() => void queryClient.invalidateQueries());
  return (
    <section className="card" aria-label="Repair">
      <div className="card-head">
        <h2>{action}</h2>
        <Progress items={counts} />
        {counts.pending > 0 && (action === 'act' || action === 'rerun') && (
          <button onClick={() => setAsking(true)}>Withdraw…</button>
        )}
      </div>
      <div className="event-detail">
        <Facts facts={{ Who: who, When: new Date(time).toLocaleString(), Why: why ?? 'Not given.', Id: id }} />
        {[
          ['Original', original],
          [action === 'correct' ? 'Corrected' : 'Input', input],
        ].map(
          ([label, text]) =>
            text !== undefined && (
              <div key={label}>
                <h3>{label}</h3>
                <Code label={label!} text={text} />
              </div>
            ),
        )}
      </div>
      <Loaded query={detail}>
        {({ items, total }) => (
          <>
            <ItemsOfRepair items={items} />
            {total > items.length && (
              <p className="pager muted">
                {items.length} of {total.toLocaleString()}. “quadrille repairs show” lists them all.
              </p>
            )}
          </>
        )}
      </Loaded>
      {asking && (
        <Confirm title="Withdraw the rest" action="Withdraw" onConfirm={withdraw} onClose={() => setAsking(false)}>
          <p>Up to {counted(counts.pending, 'request')} will not be carried out. Any that has begun goes on.</p>
        </Confirm>
      )}
    </section>
  );
}
