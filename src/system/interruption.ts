import {setImmediate as nextTurn} from 'node:timers/promises'

const LONGEST_DEAF_MS = 50
let listenedAt = 0

/** For a long run of synchronous calls, during which no signal would be heard. Throws once one has come. */
export async function heedSignal(signal: AbortSignal | undefined): Promise<void> {
  if (signal && performance.now() - listenedAt > LONGEST_DEAF_MS) {
    await nextTurn()
    listenedAt = performance.now()
  }
  signal?.throwIfAborted()
}
