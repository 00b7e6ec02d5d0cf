import {PACKAGE_MANAGERS, type PackageManagerName} from '../../config/types.js'
import {type FileEntry, isFileEntry} from '../../manifest/entry.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import type {RestoreContext} from '../section.js'
import {captureInstalled, NOT_INSTALLED} from './capture.js'
import {linesOf, MANAGERS, type Manager} from './managers.js'

export interface PackageAdvice {
  manager: string
  missing: string[]
  /** Lines for a POSIX shell that would install them. */
  commands: string[]
}

async function installedHere({notify, signal}: RestoreContext, manager: Manager, path: string): Promise<string[]> {
  try {
    return await captureInstalled(manager, {signal})
  } catch (error) {
    signal?.throwIfAborted()
    const level = errorCode(error) === NOT_INSTALLED ? 'note' : 'warning'
    notify({level, path, message: `all of it is taken as missing here: ${reasonOf(error)}`})
    return []
  }
}

async function adviseOn(
  context: RestoreContext,
  name: PackageManagerName,
  path: string,
  text: string,
): Promise<PackageAdvice[]> {
  const manager = MANAGERS[name]
  const nameOf = manager.nameOf ?? ((line: string): string => line)
  for (const [, remark] of text.matchAll(/^# (.*)/gm)) {
    context.notify({level: 'note', path, message: `${remark}, so you must install it yourself`})
  }
  const saved = linesOf(text)
  if (saved.length === 0) return []
  const installed = new Set((await installedHere(context, manager, path)).map(nameOf))
  const lacking = saved.filter((line) => !installed.has(nameOf(line)))
  for (const line of lacking.filter((item) => !manager.line.test(item))) {
    context.notify({level: 'warning', path, message: `this line names no package, and is left out: ${line}`})
  }
  const missing = lacking.filter((line) => manager.line.test(line))
  return missing.length > 0 ? [{manager: name, missing: missing.map(nameOf), commands: manager.commands(missing)}] : []
}

/** What the backup's package lists hold that this machine lacks. Installs nothing. */
export async function advisePackages(context: RestoreContext): Promise<PackageAdvice[]> {
  const {backup} = context
  const lists = backup.manifest.entries.filter(isFileEntry).filter(({origin}) => origin.section === 'packages')
  const advise = async (name: PackageManagerName, entry: FileEntry): Promise<PackageAdvice[]> => {
    try {
      return await adviseOn(context, name, entry.path, (await backup.contents(entry)).toString())
    } catch (error) {
      context.signal?.throwIfAborted()
      context.notify({level: 'problem', path: entry.path, message: `the list cannot be read: ${reasonOf(error)}`})
      return []
    }
  }
  const advice = PACKAGE_MANAGERS.flatMap((name) =>
    lists.filter(({origin}) => origin.from === name).map((entry) => advise(name, entry)),
  )
  return (await Promise.all(advice)).flat()
}
