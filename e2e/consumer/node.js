import { exportZip } from './export.js';

console.log(JSON.stringify(await exportZip(JSON.parse(process.argv[2]))));
