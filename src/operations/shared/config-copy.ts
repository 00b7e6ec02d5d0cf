// The copy of the YAML file that lies with the backup, so that the backup's folder is enough on a new machine.

import fs from 'node:fs'
import {dirname} from 'node:path'
import {configFileIn} from '../../config/default-file.js'
import {parseConfig, readConfigFile} from '../../config/load.js'
import type {Config, Label} from '../../config/types.js'
import {commentText} from '../../config/yaml-text.js'
import {localPathOf} from '../../destinations/address.js'
import {writeAtomically} from '../../system/atomic-write.js'
import {realPath} from '../../system/disk.js'
import {errorCode, ifAble, reasonOf} from '../../system/errors.js'
import {takeOverFolderAdvice} from '../../system/other-owner.js'
import {withTilde} from '../../system/paths.js'
import type {LabelOutcome} from './run.js'

const HEADING = 'A copy, which every backup writes anew. Edit the original: '

const firstLineFor = (original: string): string => `${commentText(HEADING + withTilde(original))}\n`

export const copyText = (original: string, text: string): string => firstLineFor(original) + text

/** Undefined for any other file, and for none. */
function textOfCopy(path: string): string | undefined {
  const text = ifAble(() => (fs.statSync(path).isFile() ? readConfigFile(path).text : undefined))
  return text?.startsWith(commentText(HEADING)) ? text : undefined
}

/** Whether this file is such a copy, in which an edit would not last. */
export function isConfigCopy(path: string): boolean {
  return textOfCopy(path) !== undefined
}

/** None if the text has a mistake. */
async function labelsIn(text: string, path: string): Promise<Label[]> {
  return (await parseConfig(text, path).catch(() => undefined))?.labels ?? []
}

const spelledOut = (labels: readonly Label[]): string => labels.map(({savedText}) => savedText).join('')

async function updateCopy(path: string, config: Config, label: Label): Promise<void> {
  const old = textOfCopy(path)
  if (old === undefined || realPath(path) === realPath(config.file)) return
  const original = textOfCopy(config.file) === undefined ? readConfigFile(config.file).text : undefined
  if (original === undefined || old === copyText(config.file, original)) return
  // The original may have moved. But another YAML file that keeps its backups in the same folder has no say.
  const isThisLabel = ({name, destination}: Label): boolean =>
    name === label.name && localPathOf(destination) === localPathOf(label.destination)
  if (!old.startsWith(firstLineFor(config.file)) && !(await labelsIn(old, path)).some(isThisLabel)) return
  // A relative path would mean something else in the copy's folder.
  const meansTheSame = spelledOut(await labelsIn(original, path)) === spelledOut(config.labels)
  const text = copyText(config.file, meansTheSame ? original : spelledOut(config.labels))
  if (text !== old) writeAtomically(path, text, {mode: 0o644})
}

/** Brings up to date the copy beside the destination of each label that was backed up. It makes none. */
export async function updateConfigCopies(config: Config, outcomes: readonly LabelOutcome[]): Promise<void> {
  const seen = new Set<string>()
  for (const label of config.labels) {
    const outcome = outcomes.find((each) => each.label === label.name)
    const destination = localPathOf(label.destination)
    if (!outcome || outcome.error || destination === undefined) continue
    const path = configFileIn(dirname(destination))
    if (seen.has(path)) continue
    seen.add(path)
    try {
      await updateCopy(path, config, label)
    } catch (error) {
      const message = `this copy of the YAML file could not be brought up to date: ${reasonOf(error)}`
      const fix = errorCode(error) === 'EACCES' ? takeOverFolderAdvice(dirname(path)) : undefined
      outcome.notices.push({level: 'warning', path, message, fix})
    }
  }
}
