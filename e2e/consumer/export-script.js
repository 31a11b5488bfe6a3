import { exportZips } from './export.js';

console.log(JSON.stringify(await exportZips(JSON.parse(process.argv[2]))));
