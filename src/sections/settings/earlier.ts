// A new machine's first backup has that machine's own bare settings. What it lacks of the old ones moves to
// settings/earlier, where a restore still finds it, and leaves again as this machine comes to have it.

import {type FileEntry, isFileEntry} from '../../manifest/entry.js'
import {findByPath} from '../../manifest/search.js'
import {oldHomesOf} from '../../mappings/homes.js'
import {reasonOf} from '../../system/errors.js'
import {sha256Of} from '../../system/ids.js'
import {nameFromBytes, nameToBytes} from '../../system/names.js'
import type {CarriedOver, CarryContext} from '../section.js'
import {type FoundFile, generatedFile} from '../source.js'
import {earlierPathOf, fileAt, kindOf, withThisHome} from './table.js'

async function carryFile(find: FoundFile, context: CarryContext, carried: CarriedOver): Promise<void> {
  const {base, overruled, notify} = context
  const {entries, header} = base.manifest
  const file = fileAt(find.path)
  const kind = kindOf(file)
  const [latest, earlier] = [find.path, earlierPathOf(file)].map((path) => findByPath(entries, path))
  const content = Buffer.from(find.source)
  const isUnchanged = latest?.type === 'file' && latest.sha256 === sha256Of(content)
  if (!kind || isUnchanged) return

  const olds = [latest && overruled.has(latest) ? latest : [], earlier ?? []].flat().filter(isFileEntry)
  const textOf = async (entry: FileEntry): Promise<string> =>
    withThisHome(kind, nameFromBytes(await base.contents(entry)), oldHomesOf(header))
  try {
    const all = (await Promise.all(olds.map(textOf))).reduce((first, second) => kind.together(first, second), '')
    const left = nameToBytes(kind.lacking(all, nameFromBytes(content)))
    if (left.length === 0) return void (earlier && carried.settled.push(earlier))
    if (earlier?.type === 'file' && earlier.sha256 === sha256Of(left)) return
    carried.files.push({...generatedFile(find.origin, earlierPathOf(file), left), mode: 0o600, inherited: true})
  } catch (error) {
    const message = `an earlier machine's copy cannot be read (${reasonOf(error)}), so it may be kept only for keep-days`
    notify({level: 'warning', path: find.path, message, fix: 'Check with: computer-refresh verify'})
  }
}

export async function carryOverSettings(context: CarryContext): Promise<CarriedOver> {
  const carried: CarriedOver = {files: [], settled: []}
  for (const find of context.found) await carryFile(find, context, carried)
  const names = [...new Set(carried.files.map(({origin}) => origin.from))]
  if (names.length > 0) {
    context.notify({
      level: 'note',
      message: `kept the settings of an earlier machine that this one lacks: ${names.join(', ')}`,
      fix: 'To bring them here: computer-refresh restore --install',
    })
  }
  return carried
}
