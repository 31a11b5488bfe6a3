// Runs one bundled suite, so that it has a pool and a heap of its own, and sends its report to the parent process.
const [suiteUrl, context] = process.argv.slice(2);
const suite = await import(suiteUrl);
process.send(await suite.run(JSON.parse(context)), () => process.disconnect());
