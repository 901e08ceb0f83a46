import type { ReactNode } from 'react';
import type { DeadLetterDetail } from 'quadrille/operations';
import { useApi } from '../api.js';
import { Code } from '../ui/code.js';
import { Loaded } from '../ui/parts.js';

export function Letter({ id }: { id: string }): ReactNode {
  const letter = useApi<DeadLetterDetail>(`dead-letters/${encodeURIComponent(id)}`, {}, 5000);
  return (
    <Loaded query={letter}>
      {({ error, stack, payload, headers, behind, held }) => (
        <div className="letter">
          <div>
            <h3>Error</h3>
            <Code label="Error" text={stack?.includes(error) ? stack : [error, stack].join('\n').trim()} />
            <h3>Held behind it</h3>
            <p className={held ? '' : 'muted'}>
              {behind.map(({ type }) => type ?? 'an unreadable message').join(', then ') || 'Nothing.'}
              {held > behind.length && `, and ${held - behind.length} more`}
            </p>
          </div>
          <div>
            <h3>Payload{payload?.encoding === 'base64' && ', in base64'}</h3>
            <Code label="Payload" text={payload?.data ?? ''} />
            <details>
              <summary>Headers</summary>
              <Code label="Headers" text={JSON.stringify(headers)} />
            </details>
          </div>
        </div>
      )}
    </Loaded>
  );
}
