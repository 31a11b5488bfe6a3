import { Activity } from './activity.js';
import { mountExportPane } from './export-pane.js';
import { mountFilesPane } from './files-pane.js';
import { Selection } from './selection.js';

const selection = new Selection();
const activity = new Activity();
mountFilesPane(selection, activity);
mountExportPane(selection, activity);
