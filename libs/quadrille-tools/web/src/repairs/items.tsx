import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { RepairItem } from 'quadrille/operations';
import type { Json } from '../api.js';
import { Ago, Badge, Service, Table } from '../ui/parts.js';
import { sagaPath } from '../ui/words.js';
import { repairPath, STATE_TONES } from './progress.js';

type Items = readonly Json<RepairItem>[];

/** What one repair did to each saga. */
export function ItemsOfRepair({ items }: { items: Items }): ReactNode {
  return (
    <Table columns={['Saga', 'Service', 'Of', 'State', 'Detail']}>
      {items.map((item, at) => (
        <tr key={at}>
          <td>
            <Link className="mono" to={sagaPath(item.sagaId)}>
              {item.sagaId}
            </Link>
          </td>
          <Cells item={item} />
        </tr>
      ))}
    </Table>
  );
}

/** What each repair did to one saga. */
export function ItemsOfSaga({ items }: { items: Items }): ReactNode {
  return (
    <Table columns={['When', 'Who', 'Why', 'Repair', 'Service', 'Of', 'State', 'Detail']}>
      {items.map((item, at) => (
        <tr key={at}>
          <td className="muted">
            <Ago time={item.time} />
          </td>
          <td>{item.who}</td>
          <td className="wraps">{item.why}</td>
          <td>
            <Link to={repairPath(item.id)}>{item.action}</Link>
          </td>
          <Cells item={item} />
        </tr>
      ))}
    </Table>
  );
}

function Cells({ item: { service, subject, state, unsettled, detail } }: { item: Items[number] }): ReactNode {
  return (
    <>
      <td>
        <Service name={service} />
      </td>
      <td>{subject}</td>
      <td>{unsettled ? <Badge tone="bad">not settled</Badge> : <Badge tone={STATE_TONES[state]}>{state}</Badge>}</td>
      <td className="wraps">{detail}</td>
    </>
  );
}
