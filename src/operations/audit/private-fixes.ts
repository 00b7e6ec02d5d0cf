import {findSecrets} from '../../catalogue/secrets/in-files.js'
import type {Config} from '../../config/types.js'
import {adding, type Finding, hasEncryptedLabel} from '../../sections/finding.js'
import {lstatIfPresent} from '../../system/disk.js'
import {walk} from '../../walker/walk.js'

async function filesAt(path: string, signal: AbortSignal | undefined): Promise<string[]> {
  return lstatIfPresent(path)?.isDirectory()
    ? (await walk(path, {signal})).items.flatMap((item) => (item.type === 'file' ? item.path : []))
    : [path]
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
      if (finding.secret || (await findSecrets(await filesAt(path, signal), signal)).length === 0) continue
      Object.assign(finding, adding(config, paths, true), {secret: true})
    }
  }
}
