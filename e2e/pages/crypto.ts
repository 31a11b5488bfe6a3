// Runs in a page and, through the default export, as a Worker. All bytes cross the boundary as base64.
import { Buffer, type BufferedSource, ByteString, type MillraceError } from 'millrace';
import * as millrace from 'millrace/crypto';

const bytesOf = (base64: string) => ByteString.decodeBase64(base64)!.toByteArray();
const read = async (source: BufferedSource) => (await source.readByteString()).base64();
const codeOf = (source: BufferedSource) =>
  read(source).then(
    () => 'none',
    (error: MillraceError) => error.code,
  );

async function write(open, bytes: Uint8Array, options) {
  const output = new Buffer();
  const sink = open(output, options);
  await sink.write(bytes.subarray(0, 21));
  await sink.flush();
  await sink.write(bytes.subarray(21));
  await sink.close();
  return output.readByteString().base64();
}

export async function run(job: Record<'key' | 'iv' | 'plain' | 'cbc' | 'ctr' | 'gcm', string>) {
  const [key, iv, plain, cbc, ctr, gcm] = [job.key, job.iv, job.plain, job.cbc, job.ctr, job.gcm].map(bytesOf);
  const options = { key, iv };
  const decryptOnly = await crypto.subtle.importKey('raw', key, 'AES-CBC', false, ['decrypt']);
  return {
    sha256: millrace.sha256(plain).hex(),
    cbc: [
      await read(millrace.aesCbcEncryptSource(plain, options)),
      await write(millrace.aesCbcEncryptSink, plain, options),
    ],
    ctr: [await read(millrace.aesCtrSource(plain, options)), await write(millrace.aesCtrSink, plain, options)],
    gcm: await write(millrace.encryptSink, plain, { key }),
    plain: [
      await read(millrace.aesCbcDecryptSource(cbc, { key: decryptOnly, iv })),
      await write(millrace.aesCbcDecryptSink, cbc, options),
      await read(millrace.aesCtrSource(ctr, options)),
      await read(millrace.decryptSource(gcm, { key })),
    ],
    badPadding: await codeOf(millrace.aesCbcDecryptSource(cbc.subarray(0, -32), options)),
    changedGcm: await codeOf(millrace.decryptSource(gcm.with(-1, gcm.at(-1)! ^ 1), { key })),
    key192: await codeOf(millrace.aesCtrSource(plain, { key: key.subarray(0, 24), iv })),
  };
}

export default { fetch: async (request: Request) => Response.json(await run(await request.json())) };
