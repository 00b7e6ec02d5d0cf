const WORTHWHILE_BYTES = 32 << 10
const {port1: nowhere} = new MessageChannel()
nowhere.close()

/**
 * Frees the memory under a buffer at once, by sending it to a closed port; every view of it becomes empty. Left to the
 * garbage collector, a stream of large buffers piles up, and forces full collections that each walk the whole manifest.
 */
export function discard({buffer}: Uint8Array): void {
  // Small buffers share Node's pool.
  if (buffer.byteLength > Math.max(WORTHWHILE_BYTES, Buffer.poolSize))
    nowhere.postMessage(null, [buffer as ArrayBuffer])
}
