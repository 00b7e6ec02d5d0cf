import {secretInSettings} from '../../catalogue/secrets/in-content.js'
import {findSecrets, type Secret} from '../../catalogue/secrets/in-files.js'
import {mayBeSyncedFolderOf} from '../../catalogue/synced-folders.js'
import type {DestinationSpec} from '../../config/types.js'
import {identityOf, isEncrypted, localPathOf, nameOf} from '../../destinations/address.js'
import type {FoundFile} from '../../sections/source.js'
import {sectionNamed} from '../../sections/table.js'
import {realPath} from '../../system/disk.js'
import {withTilde} from '../../system/paths.js'
import {workTreeOf} from '../../system/places.js'
import {readState, stateKey, statePath, writeState} from '../../system/state.js'
import {encryptionAdvice} from '../shared/encryption-advice.js'
import type {LabelRun} from '../shared/run.js'

/** Where what is stored in a destination travels on to, in words; undefined if it stays there. */
function exposureOf(spec: DestinationSpec): string | undefined {
  const path = localPathOf(spec)
  if (path === undefined) return `the remote ${nameOf(spec)}`
  const service = mayBeSyncedFolderOf(path)?.service
  if (service) return service
  const workTree = workTreeOf(realPath(path))
  return workTree && `the git work tree ${withTilde(workTree)}`
}

/** What a program printed, such as a crontab, is in no file to search. It goes by its stored path. */
function secretFromProgram({origin, path, source}: FoundFile): Secret | [] {
  if (typeof source === 'string' || !sectionNamed(origin.section).runsPrograms) return []
  const holds = secretInSettings(Buffer.from(source).toString('latin1'))
  return holds ? {path, holds} : []
}

/** Called with the files that a backup is about to store, before it does, and in a dry run. */
export async function warnOfSecrets(run: LabelRun, files: readonly FoundFile[], dryRun: boolean): Promise<void> {
  const {destination, name} = run.label
  const exposure = files.length === 0 || isEncrypted(destination) ? undefined : exposureOf(destination)
  if (!exposure) return
  const record = statePath('secrets', `${stateKey(identityOf(destination), name)}.json`)
  const warned = new Set(readState<{warned: string[]}>(record)?.warned)
  function* sources(): Generator<string> {
    for (const {source} of files) if (typeof source === 'string' && !warned.has(source)) yield source
  }
  const secrets = await findSecrets(sources(), run.options.signal, !dryRun)
  secrets.push(...files.flatMap((file) => (warned.has(file.path) ? [] : secretFromProgram(file))))
  const fix = `Move such files to a label that is encrypted, or, for all of "${name}", ${encryptionAdvice(destination)}.`
  for (const {path, holds} of secrets) {
    // Two mappings may store one file.
    if (warned.has(path)) continue
    run.notify({level: 'warning', path, message: `holds ${holds}, and goes unencrypted to ${exposure}`, fix})
    warned.add(path)
  }
  if (secrets.length > 0 && !dryRun) writeState(record, {warned: [...warned]})
}
