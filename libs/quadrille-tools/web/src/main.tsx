import '@fontsource-variable/figtree/index.css';
import { QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { BrowserRouter } from 'react-router';
import { queryClient } from './api.js';
import { App } from './shell/app.js';
import './styles/base.css';
import './styles/map.css';
import './styles/parts.css';
import './styles/repairs.css';
import './styles/timeline.css';

createRoot(document.getElementById('root')!).render(
  <QueryClientProvider client={queryClient}>
    {/* Fields show what the address holds, so it has to change as they are typed in. */}
    <BrowserRouter useTransitions={false}>
      <App />
    </BrowserRouter>
  </QueryClientProvider>,
);
