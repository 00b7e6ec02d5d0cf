import {type Label, PACKAGE_MANAGERS} from '../../config/types.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import type {Notify} from '../../system/notice.js'
import {captureList, NOT_INSTALLED} from './capture.js'
import {MANAGERS} from './managers.js'

/** `auto`, unless a package manager here is broken, which would make every backup report a problem. */
export async function workingPackages(notify: Notify, signal?: AbortSignal): Promise<NonNullable<Label['packages']>> {
  const tries = await Promise.allSettled(PACKAGE_MANAGERS.map((name) => captureList(MANAGERS[name], {signal})))
  signal?.throwIfAborted()
  const faults = tries.flatMap((attempt, index) =>
    attempt.status === 'rejected' && errorCode(attempt.reason) !== NOT_INSTALLED
      ? `the ${PACKAGE_MANAGERS[index]} list is left out: ${reasonOf(attempt.reason)}`
      : [],
  )
  const fix = 'Once that works, write "packages: auto" in the file.'
  for (const message of faults) notify({level: 'warning', message, fix})
  return faults.length === 0 ? 'auto' : PACKAGE_MANAGERS.filter((_, index) => tries[index]?.status === 'fulfilled')
}
