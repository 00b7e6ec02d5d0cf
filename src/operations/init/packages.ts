import {type Label, PACKAGE_MANAGERS} from '../../config/types.js'
import {captureList} from '../../sections/packages/capture.js'
import {MANAGERS} from '../../sections/packages/managers.js'
import {reasonOf} from '../../system/errors.js'
import type {Notify} from '../../system/notice.js'
import {findProgram} from '../../system/programs.js'

/** `auto`, unless a package manager here is broken, which would make every backup report a problem. */
export async function workingPackages(notify: Notify, signal?: AbortSignal): Promise<NonNullable<Label['packages']>> {
  const present = PACKAGE_MANAGERS.filter((name) => findProgram(MANAGERS[name].program))
  const tries = await Promise.allSettled(present.map((name) => captureList(MANAGERS[name], {signal})))
  signal?.throwIfAborted()
  for (const [index, attempt] of tries.entries()) {
    if (attempt.status === 'fulfilled') continue
    const message = `the ${present[index]} list is left out: ${reasonOf(attempt.reason)}`
    notify({level: 'warning', message, fix: 'Once that works, write "packages: auto" in the file.'})
  }
  const working = present.filter((_, index) => tries[index]?.status === 'fulfilled')
  return working.length === present.length ? 'auto' : working
}
