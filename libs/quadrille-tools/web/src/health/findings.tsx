import type { ReactNode } from 'react';
import type { Health } from '../../../src/console/api/system.js';
import { Badge } from '../ui/parts.js';

export function Findings({ findings }: Pick<Health, 'findings'>): ReactNode {
  return (
    <ul className="findings">
      {findings.map(({ level, summary, details: [first, ...others] }) => (
        <li key={summary}>
          {level !== 'failing' && <Badge tone={level === 'warning' ? 'warn' : 'plain'}>{level}</Badge>}{' '}
          <strong role={level === 'failing' ? 'alert' : undefined}>{summary}</strong> <span>{first}</span>
          {others.length > 0 && (
            <details>
              <summary>More details</summary>
              {others.map((detail) => (
                <p key={detail}>{detail}</p>
              ))}
            </details>
          )}
        </li>
      ))}
    </ul>
  );
}
