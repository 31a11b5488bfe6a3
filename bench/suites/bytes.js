// Buffer beside what JavaScript offers for the same job. Every contender must reach the same answer.
import { Buffer, pool } from 'millrace';
import { noise, text } from '../../test/support/data.js';
import { compare } from '../harness/compare.js';
import { assertSameBytes } from '../harness/data.js';

export const runtimes = ['chromium', 'node'];
/** A pool's engine is fixed for good, so each has a run of its own, with the peers beside it. */
export const engines = ['wasm', 'js'];

const RECORD_COUNT = 500_000;
const PACKET_SIZE = 1400;
const FRAME_SIZE = 100;
const LARGE_SIZE = 2 ** 24;
/** Passes over the large input in one run, so that the run is long enough for the clock. */
const PASS_COUNT = 20;

function checkAnswer(answer, { expected }) {
  if (answer !== expected) throw new Error(`Expected ${expected}, got ${answer}`);
}

function records(ours, nodePeers) {
  // Looking into the string makes each contender deliver it whole.
  const digest = (id, price, name) => id + price + name.length + name.charCodeAt(name.length >> 1);
  return {
    name: 'records',
    prepare() {
      const words = new TextDecoder().decode(text(4096));
      const names = Array.from(noise(1000), (byte, index) => [...words.slice(index, index + 2 + (byte % 22))].join(''));
      let [byteCount, expected] = [0, 0];
      for (let id = 0; id < RECORD_COUNT; id++) {
        byteCount += 14 + names[id % 1000].length;
        expected += digest(id, id / 4, names[id % 1000]);
      }
      // The hand-written peer is told the size, and gets memory that is already there, as the pool's is.
      return { names, byteCount, expected, scratch: new Uint8Array(byteCount).fill(1) };
    },
    amount: ({ byteCount }) => byteCount / 1e6,
    contenders: {
      [ours]({ names }) {
        const buffer = new Buffer();
        for (let id = 0; id < RECORD_COUNT; id++) {
          const name = names[id % 1000];
          buffer.writeInt(id).writeDouble(id / 4);
          buffer.writeShort(name.length).writeUtf8(name);
        }
        let sum = 0;
        while (buffer.size > 0)
          sum += digest(buffer.readInt(), buffer.readDouble(), buffer.readUtf8(buffer.readShort()));
        return sum;
      },
      DataView({ names, scratch }) {
        const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
        const view = new DataView(scratch.buffer);
        let size = 0;
        for (let id = 0; id < RECORD_COUNT; id++) {
          const { written } = encoder.encodeInto(names[id % 1000], scratch.subarray(size + 14));
          view.setInt32(size, id);
          view.setFloat64(size + 4, id / 4);
          view.setInt16(size + 12, written);
          size += 14 + written;
        }
        let sum = 0;
        for (let at = 0, end; at < size; at = end) {
          end = at + 14 + view.getInt16(at + 12);
          sum += digest(view.getInt32(at), view.getFloat64(at + 4), decoder.decode(scratch.subarray(at + 14, end)));
        }
        return sum;
      },
      ...(nodePeers && {
        'smart-buffer'({ names }) {
          const buffer = new nodePeers.SmartBuffer();
          for (let id = 0; id < RECORD_COUNT; id++) {
            const name = names[id % 1000];
            buffer.writeInt32BE(id).writeDoubleBE(id / 4);
            buffer.writeInt16BE(name.length).writeString(name);
          }
          let sum = 0;
          while (buffer.remaining() > 0) {
            sum += digest(buffer.readInt32BE(), buffer.readDoubleBE(), buffer.readString(buffer.readInt16BE()));
          }
          return sum;
        },
      }),
    },
    check: checkAnswer,
    target: 1.5,
  };
}

function frames(ours, nodePeers) {
  const NodeBuffer = globalThis.Buffer;
  return {
    name: 'frames',
    prepare() {
      const bytes = noise(PACKET_SIZE * 1000);
      const view = new DataView(bytes.buffer);
      const cycle = Array.from({ length: 1000 }, (_, index) => {
        const packet = bytes.subarray(index * PACKET_SIZE, (index + 1) * PACKET_SIZE);
        return nodePeers ? NodeBuffer.from(packet) : packet.slice();
      });
      const packets = Array.from({ length: 50_000 }, (_, index) => cycle[index % 1000]);
      let expected = 0;
      for (let at = 0; at < packets.length * PACKET_SIZE; at += FRAME_SIZE) {
        expected = (expected + view.getInt32(at % bytes.length)) | 0;
      }
      return { packets, expected };
    },
    amount: ({ packets }) => (packets.length * PACKET_SIZE) / 1e6,
    contenders: {
      [ours]({ packets }) {
        const buffer = new Buffer();
        let sum = 0;
        for (const packet of packets) {
          buffer.write(packet);
          while (buffer.size >= FRAME_SIZE) {
            sum = (sum + buffer.readInt()) | 0;
            buffer.skip(FRAME_SIZE - 4);
          }
        }
        return sum;
      },
      [`${ours}, each frame moved out`]({ packets }) {
        const [buffer, frame] = [new Buffer(), new Buffer()];
        let sum = 0;
        for (const packet of packets) {
          buffer.write(packet);
          while (buffer.size >= FRAME_SIZE) {
            sum = (sum + frame.write(buffer, FRAME_SIZE).readInt()) | 0;
            frame.clear();
          }
        }
        return sum;
      },
      ...(nodePeers
        ? {
            'Buffer.concat'({ packets }) {
              let pending = NodeBuffer.alloc(0);
              let sum = 0;
              for (const packet of packets) {
                pending = NodeBuffer.concat([pending, packet]);
                for (; pending.length >= FRAME_SIZE; pending = pending.subarray(FRAME_SIZE)) {
                  sum = (sum + pending.readInt32BE(0)) | 0;
                }
              }
              return sum;
            },
            bl({ packets }) {
              const list = new nodePeers.BufferList();
              let sum = 0;
              for (const packet of packets) {
                for (list.append(packet); list.length >= FRAME_SIZE; list.consume(FRAME_SIZE)) {
                  sum = (sum + list.readInt32BE(0)) | 0;
                }
              }
              return sum;
            },
          }
        : {
            'Uint8Array.set'({ packets }) {
              let pending = new Uint8Array();
              let sum = 0;
              for (const packet of packets) {
                const joined = new Uint8Array(pending.length + packet.length);
                joined.set(pending);
                joined.set(packet, pending.length);
                const view = new DataView(joined.buffer);
                let at = 0;
                for (; at + FRAME_SIZE <= joined.length; at += FRAME_SIZE) sum = (sum + view.getInt32(at)) | 0;
                pending = joined.subarray(at);
              }
              return sum;
            },
          }),
    },
    check: checkAnswer,
    target: 2,
  };
}

/** The usual way to find a run of bytes in a typed array: find its first byte, then compare. */
function indexOfRun(bytes, run) {
  for (let index = bytes.indexOf(run[0]); index >= 0; index = bytes.indexOf(run[0], index + 1)) {
    let matched = 1;
    while (matched < run.length && bytes[index + matched] === run[matched]) matched++;
    if (matched === run.length) return index;
  }
  return -1;
}

function search(ours, nodePeers, name, needleText) {
  const run = new TextEncoder().encode(needleText);
  const needle = run.length === 1 ? run[0] : run;
  const passCount = run.length === 1 ? PASS_COUNT : 4;
  const repeat = (find) => (input) => {
    let sum = 0;
    for (let pass = 0; pass < passCount; pass++) sum += find(input);
    return sum / passCount;
  };
  return {
    name,
    prepare() {
      const bytes = text(LARGE_SIZE);
      const expected = LARGE_SIZE - run.length;
      bytes.set(run, expected);
      return { bytes, expected, buffer: new Buffer().write(bytes), adopted: new Buffer().adopt(bytes) };
    },
    release: ({ buffer }) => buffer.clear(),
    amount: () => (passCount * LARGE_SIZE) / 1e6,
    contenders: {
      [ours]: repeat(({ buffer }) => buffer.indexOf(needle)),
      [`${ours}, adopted`]: repeat(({ adopted }) => adopted.indexOf(needle)),
      'Uint8Array.indexOf': repeat(({ bytes }) => (run.length === 1 ? bytes.indexOf(needle) : indexOfRun(bytes, run))),
      ...(nodePeers && {
        'Buffer.indexOf': repeat(({ bytes }) => globalThis.Buffer.from(bytes.buffer).indexOf(needle)),
      }),
    },
    check: checkAnswer,
    // Node has the C library's vector search, so the target is for browsers.
    target: nodePeers ? undefined : 5,
  };
}

function move(ours) {
  return {
    name: 'move',
    prepare() {
      const bytes = noise(LARGE_SIZE);
      return { bytes, buffers: [new Buffer().write(bytes), new Buffer()], array: new Uint8Array(LARGE_SIZE).fill(1) };
    },
    release: ({ buffers }) => buffers.forEach((buffer) => buffer.clear()),
    amount: () => (PASS_COUNT * LARGE_SIZE) / 1e6,
    contenders: {
      [ours]({ buffers }) {
        for (let pass = 0; pass < PASS_COUNT; pass++) buffers.reverse()[0].write(buffers[1]);
        return buffers[0];
      },
      [`${ours}, 64 KiB at a time`]({ buffers }) {
        for (let pass = 0; pass < PASS_COUNT; pass++) {
          const [target, source] = buffers.reverse();
          while (source.size > 0) target.write(source, 65_536);
        }
        return buffers[0];
      },
      'Uint8Array.set'({ bytes, array }) {
        for (let pass = 0; pass < PASS_COUNT; pass++) array.set(bytes);
        return array;
      },
    },
    check(output, { bytes, array }) {
      // The peer's array takes the bytes of a buffer too, as a new one of this size would be slow to come by.
      if (output !== array) output.clone().readFully(array);
      assertSameBytes(array, bytes, 'What was moved');
      array.fill(1);
    },
    target: 10,
  };
}

async function loadNodePeers() {
  // A name in a variable keeps the bundler from taking these into the browser's bundle.
  const [{ SmartBuffer }, { BufferList }] = await Promise.all(['smart-buffer', 'bl'].map((name) => import(name)));
  return { SmartBuffer, BufferList };
}

export async function run(context) {
  const setting = [`millrace ${context.engine}`, globalThis.process ? await loadNodePeers() : undefined];
  pool.configure({ engine: context.engine });
  return compare(
    [
      records(...setting),
      frames(...setting),
      search(...setting, 'search-byte', '#'),
      search(...setting, 'search-string', 'the stones grind'),
      move(...setting),
    ],
    context,
  );
}
