// After a restore by saved configs: which YAML file this machine's backups should use.

import fs from 'node:fs'
import {configFileIn} from '../../config/default-file.js'
import {loadConfig} from '../../config/load.js'
import type {Config} from '../../config/types.js'
import {identityOf, nameOf} from '../../destinations/address.js'
import {baseName, childPath, withTilde} from '../../system/paths.js'
import {shellPath} from '../../system/shell-words.js'
import {isConfigCopy} from '../shared/config-copy.js'
import type {LabelRestore} from './label-restore.js'

const MOST_TRIED = 20

export interface GoOn {
  /** Absent if none was found. */
  config?: string
  advice: string
}

function restoredConfigs(parts: readonly LabelRestore[]): string[] {
  const files = parts.flatMap((part) =>
    part.backup.manifest.entries.flatMap((entry) => {
      const target = entry.type === 'file' && /refresh.*\.ya?ml$/i.test(baseName(entry.path)) && part.targetOf(entry)
      return target ? childPath(target.root.from, target.relativePath) : []
    }),
  )
  return [...new Set(files)].sort((a, b) => a.length - b.length).slice(0, MOST_TRIED)
}

/** What to change in a YAML file so that it finds the backups where they are now. */
function editsFor(config: Config, parts: readonly LabelRestore[]): string[] {
  return parts.flatMap(({label: {name, destination}}) => {
    const written = config.labels.find((label) => label.name === name)?.destination
    return written && identityOf(written) === identityOf(destination) ? [] : `"${name}" to ${nameOf(destination)}`
  })
}

export async function configToGoOnWith(saved: Config, parts: readonly LabelRestore[]): Promise<GoOn> {
  const candidates: {file: string; isCopy: boolean; edits: string[]}[] = []
  for (const file of [configFileIn(saved.file), ...restoredConfigs(parts)].filter((each) => fs.existsSync(each))) {
    const config = await loadConfig(file).catch(() => undefined)
    if (config && parts.every((part) => config.labels.some(({name}) => name === part.label.name)))
      candidates.push({file, isCopy: isConfigCopy(file), edits: editsFor(config, parts)})
  }
  const [best] = candidates.sort((a, b) => Number(a.isCopy) - Number(b.isCopy) || a.edits.length - b.edits.length)
  if (!best)
    return {
      advice:
        'Your own YAML file is not beside this backup. To back up this machine, bring it, or write one: computer-refresh init',
    }
  const {file, isCopy, edits} = best
  const editing = edits.length === 0 ? '' : `change the destination of ${edits.join(' and of ')} in it, then `
  const owning = isCopy ? 'delete its first line to make it your own, then ' : ''
  const first = owning + editing
  return {
    config: file,
    advice: `Go on with the YAML file ${withTilde(file)}. To back up this machine, ${first}run: computer-refresh backup ${shellPath(file)}`,
  }
}
