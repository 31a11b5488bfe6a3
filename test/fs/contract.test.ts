import { describe, test } from 'vitest';
import { disk, memory } from './backends.js';
import { casesFor, runCase } from './contract/index.js';

describe.each(Object.entries({ memory, disk }))('the contract, on %s', (_, backend) => {
  for (const one of casesFor(backend)) test(one.name, () => runCase(backend, one));
});
