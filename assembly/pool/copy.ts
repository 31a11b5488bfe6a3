// `memory.copy` calls out of the module, which costs more than a short copy itself.
const SHORT_COPY: usize = 128;

/** Copies between two ranges that do not overlap. */
export function copy(target: usize, source: usize, byteCount: usize): void {
  if (byteCount > SHORT_COPY) {
    memory.copy(target, source, byteCount);
  } else if (byteCount >= 16) {
    // The last vector is placed to end with the range, so that no byte beyond it is written.
    const last = byteCount - 16;
    for (let offset: usize = 0; offset < last; offset += 16) v128.store(target + offset, v128.load(source + offset));
    v128.store(target + last, v128.load(source + last));
  } else {
    for (let offset: usize = 0; offset < byteCount; offset++) store<u8>(target + offset, load<u8>(source + offset));
  }
}

/** Slides the bytes from `position` to `limit` down to `start`, over themselves if need be. Returns the new limit. */
export function compact(start: usize, position: usize, limit: usize): usize {
  memory.copy(start, position, limit - position);
  return start + limit - position;
}
