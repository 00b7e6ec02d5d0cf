// VS Code and Cursor, whose programs are often not on the PATH.

import fs from 'node:fs'
import {join} from 'node:path'
import {namesIn} from '../../system/disk.js'
import {ifAble} from '../../system/errors.js'
import {withoutTilde} from '../../system/paths.js'
import {findProgram} from '../../system/programs.js'
import {sorted} from './list.js'

const APPLICATIONS: Readonly<Record<string, string>> = {code: 'Visual Studio Code.app', cursor: 'Cursor.app'}
/** publisher.name-1.2.3, and perhaps a platform. */
const EXTENSION_FOLDER = /^(\w[\w-]*\.\w[\w.-]*?)-\d+\.\d+\.\d+/

/** A program on the PATH, or an editor's inside its application on a Mac. */
export function locateProgram(program: string): string | undefined {
  const application = APPLICATIONS[program]
  const inside = (application ? ['~/Applications', '/Applications'] : []).map((folder) =>
    join(withoutTilde(folder), application as string, 'Contents/Resources/app/bin', program),
  )
  return findProgram(program) ?? inside.find((path) => fs.existsSync(path))
}

/** The extensions in an editor's folder, or undefined if it has none. */
export function extensionsIn(tildeFolder: string): string[] | undefined {
  const folder = withoutTilde(tildeFolder)
  // What has been uninstalled lies there until the editor next starts.
  const obsolete = ifAble(() => Object.keys(JSON.parse(fs.readFileSync(join(folder, '.obsolete'), 'utf8')) as object))
  const names = (ifAble(() => namesIn(folder)) ?? [])
    .filter((name) => !obsolete?.includes(name))
    .flatMap((name) => EXTENSION_FOLDER.exec(name.toLowerCase())?.[1] ?? [])
  return names.length > 0 ? sorted(names) : undefined
}
