import {dirname, resolve} from 'node:path'
import fs from 'fs-extra'
import {syncedFolders} from '../../catalogue/synced-folders.js'
import {parseConfig} from '../../config/load.js'
import {literalPath} from '../../config/yaml-text.js'
import {isEncrypted, nameOf} from '../../destinations/address.js'
import {workingPackages} from '../../sections/packages/working-managers.js'
import {lstatIfPresent} from '../../system/disk.js'
import {errorCode, RefreshError, reasonOf} from '../../system/errors.js'
import type {Notice} from '../../system/notice.js'
import {homeDirectory, isWithin, pathBelow, withoutTilde, withTilde} from '../../system/paths.js'
import {shellWord} from '../../system/shell-words.js'
import {composeConfig} from './compose.js'
import {discover, type Finding} from './discover.js'

export interface InitQuestions {
  /** Answers with the findings to save. */
  choose(findings: readonly Finding[]): Promise<Finding[]>
  destination(usual: string, syncedFolders: readonly string[]): Promise<string>
}

export interface InitOptions {
  /** The folder to keep the backup in. */
  destination?: string
  /** Without them, the defaults are taken. */
  questions?: InitQuestions
  signal?: AbortSignal
}

export interface InitResult {
  exitCode: number
  file: string
  labels: {label: string; destination: string; encrypted: boolean}[]
  findings: Finding[]
  notices: Notice[]
}

function alreadyThere(file: string): RefreshError {
  return new RefreshError('EXISTS', `${file} already exists, and init never overwrites a file.`, [
    'Give another name: computer-refresh init other.yml',
    `Or add to it: computer-refresh add ${shellWord(file)} PATH`,
  ])
}

function usualDestination(folder: string): string {
  return resolve(folder, folder === homeDirectory() ? 'computer-refresh-backup' : 'backup')
}

/** Relative if it is beside the file, so that the two can travel together and be found at any path. */
function asWritten(destination: string, folder: string): string {
  const path = resolve(withoutTilde(destination))
  const isMerelyInHome = isWithin(folder, homeDirectory()) && path !== usualDestination(folder)
  const below = isMerelyInHome ? undefined : pathBelow(folder, path)
  return below === undefined ? withTilde(path) : /^~|:/.test(below) ? `./${below}` : literalPath(below)
}

function create(file: string, text: string): void {
  let descriptor: number | undefined
  try {
    fs.ensureDirSync(dirname(file))
    descriptor = fs.openSync(file, 'wx')
    fs.writeFileSync(descriptor, text)
  } catch (error) {
    if (descriptor !== undefined) fs.rmSync(file)
    else if (errorCode(error) === 'EEXIST' && lstatIfPresent(file)) throw alreadyThere(file)
    throw new RefreshError('CANNOT_WRITE', `${file} cannot be written: ${reasonOf(error)}.`)
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor)
  }
}

/** Looks at this home and writes a YAML file for it. */
export async function init(file: string, {destination, questions, signal}: InitOptions = {}): Promise<InitResult> {
  if (lstatIfPresent(file)) throw alreadyThere(file)
  const notices: Notice[] = []
  const notify = (notice: Notice): void => void notices.push(notice)
  const [packages, findings] = await Promise.all([
    workingPackages(notify, signal),
    discover({measurePersonal: questions !== undefined, notify, signal}),
  ])
  if (questions && findings.length > 0) {
    const chosen = await questions.choose(findings)
    for (const finding of findings) finding.chosen = chosen.includes(finding)
  }
  const folder = dirname(resolve(file))
  const usual = withTilde(usualDestination(folder))
  const synced = (): string[] => syncedFolders().map(({root}) => withTilde(root))
  const place = (destination ?? (await questions?.destination(usual, synced()))) || usual

  const text = composeConfig(findings, packages, asWritten(place, folder))
  const config = await parseConfig(text, file)
  signal?.throwIfAborted()
  create(file, text)
  const labels = config.labels.map(({name, destination: spec}) => ({
    label: name,
    destination: nameOf(spec),
    encrypted: isEncrypted(spec),
  }))
  return {exitCode: 0, file: config.file, labels, findings, notices}
}
