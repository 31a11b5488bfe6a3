// A database as JSON, through raw IndexedDB alone. Bytes are runs of `[value, count]`, which keeps a full chunk short.

const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

export function runsOf(bytes) {
  const runs = [];
  for (const byte of bytes) {
    if (runs.at(-1)?.[0] === byte) runs.at(-1)[1]++;
    else runs.push([byte, 1]);
  }
  return runs;
}

const bytesOf = (runs) => Uint8Array.from(runs.flatMap(([byte, count]) => Array(count).fill(byte)));

export async function dump(name) {
  const database = await resultOf(indexedDB.open(name));
  const stores = {};
  for (const storeName of database.objectStoreNames) {
    const store = database.transaction(storeName).objectStore(storeName);
    const [keys, values] = await Promise.all([resultOf(store.getAllKeys()), resultOf(store.getAll())]);
    stores[storeName] = keys.map((key, index) => ({ key, value: values[index] }));
  }
  database.close();
  const encode = (_, value) => (value instanceof Uint8Array ? { runs: runsOf(value) } : value);
  return JSON.stringify({ version: database.version, stores }, encode);
}

export async function load(name, json) {
  const { version, stores } = JSON.parse(json, (_, value) => (value?.runs ? bytesOf(value.runs) : value));
  const request = indexedDB.open(name, version);
  request.onupgradeneeded = () => {
    for (const [storeName, records] of Object.entries(stores)) {
      const store = request.result.createObjectStore(storeName);
      for (const { key, value } of records) store.put(value, key);
    }
  };
  (await resultOf(request)).close();
}
