// Runs one bundled suite, so that it has a pool and a heap of its own, and sends its report to the parent process.
const [suiteUrl, contextText] = process.argv.slice(2);
const suite = await import(suiteUrl);
const context = JSON.parse(contextText);
process.send({ report: await suite.run(context), results: context.results }, () => process.disconnect());
