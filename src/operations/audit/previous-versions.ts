// A secret that has left a plain label stays among its earlier versions until they expire.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {setImmediate as nextTurn} from 'node:timers/promises'
import {secretIn} from '../../catalogue/secrets/in-files.js'
import type {PlainCopy} from '../../destinations/destination.js'
import {sourcePathOf} from '../../mappings/roots.js'
import type {Finding} from '../../sections/finding.js'
import {rootsOf} from '../../sections/table.js'
import {removeTree} from '../../system/disk.js'
import {osPath} from '../../system/names.js'
import {childPath, isWithin} from '../../system/paths.js'
import {Scratch} from '../../system/scratch.js'
import type {Ignored} from '../shared/ignored.js'
import type {LabelRun} from '../shared/run.js'

/** A larger copy in a zip or on a remote is not fetched. */
const MOST_FETCHED = 4 << 20

/** What kind of secret a copy holds, in words. */
export async function secretInCopy(version: PlainCopy, scratch: Scratch): Promise<string | undefined> {
  if (version.file !== undefined) return secretIn(version.file)
  const content = version.size > MOST_FETCHED ? undefined : await version.read()
  if (!content) return undefined
  // A secret is told by its name as well as its content, so the sample gets that name.
  const folder = scratch.newPath()
  const sample = childPath(folder, version.place)
  try {
    fs.mkdirSync(osPath(dirname(sample)), {recursive: true})
    fs.writeFileSync(osPath(sample), content)
    return secretIn(sample)
  } finally {
    removeTree(folder)
  }
}

export async function checkPreviousVersions(run: LabelRun, ignored: Ignored): Promise<Finding[]> {
  const origins = rootsOf(run.label).map(({origin}) => origin)
  const isLetGo = (path: string): boolean =>
    origins.some((origin) => isWithin(origin.to, path) && ignored.has(sourcePathOf({origin, path})))
  const scratch = new Scratch()
  const findings: Finding[] = []
  try {
    for (const version of (await (await run.destination()).previousVersions?.()) ?? []) {
      const path = version.file ?? version.zip
      if (isLetGo(version.place) || (path !== undefined && ignored.has(path))) continue
      await nextTurn(undefined, {signal: run.options.signal})
      const holds = await secretInCopy(version, scratch)
      if (!holds) continue
      const copy = version.file === undefined ? `its earlier copy of ${version.place}` : 'this earlier copy'
      const message = `${copy} holds ${holds}, and is not encrypted`
      findings.push({kind: 'secret', label: run.label.name, path, message, fix: version.removeCommand})
    }
  } finally {
    scratch.remove()
  }
  return findings
}
