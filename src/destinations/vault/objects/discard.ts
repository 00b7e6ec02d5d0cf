/** Anything smaller may share its memory with other buffers. */
const OWN_MEMORY_BYTES = 256 << 10

/**
 * Empties a large buffer that nothing will use again. One that has lived a while is otherwise freed only by a full
 * garbage collection, and a stream of them forces many, each of which walks the whole manifest. Moved to a new object,
 * the memory goes with the next minor one.
 */
export function discard({buffer}: Uint8Array): void {
  if (buffer.byteLength >= OWN_MEMORY_BYTES) structuredClone(buffer, {transfer: [buffer as ArrayBuffer]})
}
