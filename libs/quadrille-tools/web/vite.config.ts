import react from '@vitejs/plugin-react-swc';
import { defineConfig } from 'vite';

export default defineConfig({
  root: import.meta.dirname,
  cacheDir: '../../../node_modules/.cache/vite-console',
  plugins: [react()],
  build: {
    // The content security policy allows no data: address.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 700,
    // The bundle is published, so the licences of what it holds go with it.
    license: { fileName: 'licenses.md' },
  },
});
