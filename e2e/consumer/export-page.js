import { exportZips } from './export.js';

window.exportZips = exportZips;
