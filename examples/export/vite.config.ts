import { defineConfig } from 'vite';

// Millrace needs no plugin and no setting. `millrace` resolves to the built package, through its own `exports`.
export default defineConfig({ base: './' });
