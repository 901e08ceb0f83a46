import react from '@vitejs/plugin-react-swc';
import { defineConfig } from 'vite';

export default defineConfig({
  root: import.meta.dirname,
  cacheDir: '../../../node_modules/.cache/vite-console',
  plugins: [react()],
  // The content security policy allows no data: address.
  build: { assetsInlineLimit: 0, chunkSizeWarningLimit: 700 },
});
