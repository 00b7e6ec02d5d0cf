import {secretIn} from '../../catalogue/secrets/in-files.js'
import type {Config} from '../../config/types.js'
import {adding, type Finding, hasEncryptedLabel} from '../../sections/finding.js'
import {lstatIfPresent} from '../../system/disk.js'
import {traverse} from '../../walker/traverse.js'

async function holdsSecret(path: string, signal: AbortSignal | undefined): Promise<boolean> {
  if (!lstatIfPresent(path)?.isDirectory()) return secretIn(path) !== undefined
  let isFound = false
  await traverse(
    path,
    {signal},
    {
      visit(item) {
        isFound ||= item.type === 'file' && secretIn(item.path) !== undefined
        return !isFound
      },
      // The walk of the home has named what cannot be read.
      obstacle() {},
    },
  )
  return isFound
}

/** Where every label is plain, a fix that would add a secret makes an encrypted label for it. */
export async function keepFixesPrivate(
  config: Config,
  findings: readonly Finding[],
  signal?: AbortSignal,
): Promise<void> {
  for (const finding of hasEncryptedLabel(config) ? [] : findings) {
    const {paths = []} = finding
    for (const path of paths) {
      if (finding.secret || !(await holdsSecret(path, signal))) continue
      Object.assign(finding, adding(config, paths, true), {secret: true})
    }
  }
}
