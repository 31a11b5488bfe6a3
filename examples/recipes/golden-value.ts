import { Buffer, ByteString } from 'millrace';

export interface Reading {
  station: string;
  litresPerSecond: number;
}

const VERSION = 1;

export function encodeReading({ station, litresPerSecond }: Reading): ByteString {
  return new Buffer().writeByte(VERSION).writeDouble(litresPerSecond).writeUtf8(station).readByteString();
}

export function decodeReading(bytes: ByteString): Reading {
  const buffer = new Buffer().write(bytes);
  const version = buffer.readUByte();
  if (version !== VERSION) throw new Error(`Cannot read version ${version}`);
  return { litresPerSecond: buffer.readDouble(), station: buffer.readUtf8() };
}

/** Printed once by `encodeReading({ station: 'Weir', litresPerSecond: 2.5 }).hex()`, and never changed. */
export const GOLDEN_READING: ByteString = ByteString.decodeHex('01400400000000000057656972');
