import fc from 'fast-check';
import { pool } from 'millrace';

pool.configure({ engine: process.env.MILLRACE_ENGINE === 'js' ? 'js' : 'wasm' });
fc.configureGlobal({ seed: Number(process.env.MILLRACE_SEED ?? 1) });
