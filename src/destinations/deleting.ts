// Every backup ends by deleting its lock, and most delete more. A place that forbids that is refused before any is sent.
import {errorCode, hasCode, RefreshError, reasonOf} from '../system/errors.js'
import type {LockRecords} from '../system/lease-lock.js'

/** What a disk, a folder of objects and rclone throw at a refusal, among other things. */
const MAY_BE_REFUSAL = ['EPERM', 'EACCES', 'STORE_FAILED', 'RCLONE_FAILED']

export function cannotDelete(where: string, cause: unknown): RefreshError {
  const message = `${where} does not let files be deleted, which a backup must do (${reasonOf(cause).replace(/\.$/, '')}).`
  return new RefreshError('CANNOT_DELETE', message, [
    'Allow deleting there, or choose another destination. What it holds can still be restored.',
  ])
}

/** Throws CANNOT_DELETE if `remove` fails although the place answers, and still has the file. */
export async function removeOrRefuse(
  where: string,
  remove: () => unknown,
  isStillThere: () => Promise<boolean>,
): Promise<void> {
  try {
    await remove()
  } catch (error) {
    const isRefusal = hasCode(error, ...MAY_BE_REFUSAL) && (await isStillThere().catch(() => false))
    throw isRefusal ? cannotDelete(where, error) : error
  }
}

/** A rename is refused wherever deleting is, which `removal` of the temporary file then shows. */
export function whyWriteFailed(error: unknown, removal: Promise<void>): Promise<unknown> {
  return removal.then(
    () => error,
    (refusal: unknown) => (errorCode(refusal) === 'CANNOT_DELETE' ? refusal : error),
  )
}

/** The same records, whose `remove` tells a refusal from other trouble. */
export function namingRefusals(records: LockRecords): LockRecords {
  const isListed = async (name: string): Promise<boolean> => (await records.list(true)).some((one) => one.name === name)
  return {
    ...records,
    remove: (name) =>
      removeOrRefuse(
        records.guarded,
        () => records.remove(name),
        () => isListed(name),
      ),
  }
}
