import {dirname} from 'node:path'
import type {Value} from '../../config/tree.js'
import type {DestinationSpec, Label} from '../../config/types.js'
import {freeName, type Written} from '../../config/yaml-text.js'
import {localPathOf} from '../../destinations/address.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {mountPointOf} from '../../system/drives.js'
import {foldName} from '../../system/names.js'
import {homeDirectory, isWithin, pathBelow, withTilde} from '../../system/paths.js'
import type {EditSession} from './session.js'

/** Beside a plain destination, so that it leaves this machine the same way. */
function vaultBeside(spec: DestinationSpec, file: string): Written {
  if (spec.type === 'rclone')
    return {
      type: 'rclone',
      remote: spec.remote.replace(/\/*$/, (_, at) => (/[:/]$/.test(spec.remote.slice(0, at)) ? 'private' : '-private')),
    }
  const stem = (localPathOf(spec) as string).replace(/\.zip$/i, '')
  // A drive's top has no room beside it. A folder in a mirror is left alone by it.
  const wanted = spec.type === 'folder' && mountPointOf(stem) === realPath(stem) ? `${stem}/private` : `${stem}-private`
  const path = freeName(wanted, (each) => lstatIfPresent(each) !== undefined)
  const nearby = isWithin(dirname(file), homeDirectory()) ? undefined : pathBelow(dirname(file), path)
  return {type: 'folder', path: nearby === undefined ? withTilde(path) : `./${nearby}`, encrypt: true}
}

/** For `add --encrypt` in a file with no encrypted label. `sections` are what it saves. Gives its name. */
export async function addEncryptedLabel(session: EditSession, sections: Record<string, Value>): Promise<string> {
  const {draft} = session
  const {labels, file} = draft.config
  const name = freeName('private', (each) => labels.some((label) => foldName(label.name) === each))
  await draft.addLabel(name, {destination: vaultBeside((labels[0] as Label).destination, file), ...sections})
  const message = `"${name}" is a new encrypted label, and its first backup will ask for a passphrase`
  session.notices.push({level: 'note', message})
  return name
}
