import { Activity } from './activity.js';
import { byId } from './dom.js';
import { mountExportPane } from './export-pane.js';
import { mountFilesPane } from './files-pane.js';
import { messageOf } from './format.js';
import { mountImportPane } from './import-pane.js';
import { Store } from './store.js';

Store.open().then(
  (store) => {
    const activity = new Activity();
    mountFilesPane(store, activity);
    mountExportPane(store, activity);
    mountImportPane(store, activity);
    addEventListener('beforeunload', (event) => {
      if (activity.current) event.preventDefault();
    });
  },
  (error) => {
    byId('summary').textContent = 'No storage';
    byId('files-error').textContent =
      `This page keeps your files in the browser's IndexedDB, and could not open it. ${messageOf(error)}`;
  },
);
