import {dirname, join, resolve} from 'node:path'
import fs from 'fs-extra'
import {whyLostWithMachine} from '../../catalogue/off-machine.js'
import {type SyncedFolder, syncedFolders} from '../../catalogue/synced-folders.js'
import {configFileIn} from '../../config/default-file.js'
import {parseConfig} from '../../config/load.js'
import {isEncrypted, nameOf} from '../../destinations/address.js'
import {workingPackages} from '../../sections/packages/working-managers.js'
import {lstatIfPresent, realPath} from '../../system/disk.js'
import {errorCode, RefreshError, reasonOf, withPrivacyAdvice} from '../../system/errors.js'
import type {Notice, Notify} from '../../system/notice.js'
import {homeDirectory, isWithin, withTilde} from '../../system/paths.js'
import {throughHome} from '../../system/places.js'
import {formatBytes} from '../../system/quantities.js'
import {freeBytesAt} from '../../system/room.js'
import {shellWord} from '../../system/shell-words.js'
import {statePath} from '../../system/state.js'
import {mayWriteAt} from '../../system/sudo.js'
import {copyText, isConfigCopy} from '../shared/config-copy.js'
import {refuseUnmounted} from '../shared/drive-guard.js'
import {composeConfig, ENCRYPTED_LABEL, PLAIN_LABEL} from './compose.js'
import {findLean} from './find-lean.js'
import {findTools} from './find-tools.js'
import {type Finding, Findings} from './findings.js'
import {type MeasuredHome, measureHome} from './measure-home.js'
import {absolutePathOf, pathFromFile, refuseUnfitForHome, usualDestination, whyUnfitForHome} from './place.js'

export interface InitQuestions {
  /** Answers with the findings to save. With `homeBytes`, the whole home is saved, and they are its largest folders. */
  choose(findings: readonly Finding[], homeBytes?: number): Promise<Finding[]>
  /** `whyNot` says what is wrong with an answer, if anything is. */
  destination(
    usual: string,
    syncedFolders: readonly string[],
    whyNot: (answer: string) => string | undefined,
  ): Promise<string>
}

export interface InitOptions {
  /** The folder to keep the backup in. */
  destination?: string
  /** List known things, in place of the whole home. */
  lean?: boolean
  /** Without them, the defaults are taken. */
  questions?: InitQuestions
  signal?: AbortSignal
}

export interface InitResult {
  exitCode: number
  file: string
  /** The copy of the file that lies with the backup, if the file itself does not. */
  copy?: string
  lean: boolean
  labels: {label: string; destination: string; encrypted: boolean}[]
  findings: Finding[]
  /** The folders that are left out of the whole home because a service syncs them. */
  synced: SyncedFolder[]
  /** What the first backup will read. For a lean file, only what was measured. */
  totalBytes: number
  /** At the destination, if its disk tells. */
  freeBytes?: number
  notices: Notice[]
}

function alreadyThere(file: string): RefreshError {
  return new RefreshError('EXISTS', `${file} already exists, and init never overwrites a file.`, [
    'Give another name: computer-refresh init other.yml',
    `Or add to it: computer-refresh add ${shellWord(file)} PATH`,
  ])
}

function create(file: string, text: string): void {
  mayWriteAt(file)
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

/** A file that is there already may describe another backup, so it is left for a backup to judge. */
function createCopy(place: string, file: string, text: string, notify: Notify): string | undefined {
  const path = configFileIn(place)
  if (isConfigCopy(path)) return path
  try {
    refuseUnmounted(place, true)
    create(path, copyText(file, text))
    return path
  } catch (error) {
    const why = errorCode(error) === 'EXISTS' ? 'Another file has that name.' : reasonOf(error)
    const fix = `Keep ${withTilde(file)} somewhere that the next machine can reach.`
    notify({level: 'warning', path, message: `the YAML file was not copied here. ${why}`, fix})
    return undefined
  }
}

/** Beside the file, or else in the home. */
function defaultPlace(folder: string, lean: boolean): string {
  const usual = usualDestination(folder)
  return lean || !whyUnfitForHome(usual) ? usual : usualDestination(homeDirectory())
}

async function askForPlace(usual: string, lean: boolean, questions: InitQuestions): Promise<string> {
  const synced = syncedFolders().map(({root}) => withTilde(root))
  const placeOf = (answer: string): string => absolutePathOf(answer || usual)
  const whyNot = (answer: string): string | undefined => (lean ? undefined : whyUnfitForHome(placeOf(answer)))
  return placeOf(await questions.destination(withTilde(usual), synced, whyNot))
}

const sumOf = (findings: readonly Finding[]): number => findings.reduce((sum, {bytes = 0}) => sum + bytes, 0)

function totalOf(findings: readonly Finding[], home: MeasuredHome | undefined): number {
  if (!home) return sumOf(findings.filter(({chosen}) => chosen))
  const unticked = home.largest.flatMap(({chosen, paths}) => (chosen ? [] : paths))
  const left = home.largest.filter(({paths: [path = '']}) => unticked.some((folder) => isWithin(folder, path)))
  return home.bytes - sumOf(left) + sumOf(findings.filter(({kind}) => kind === 'settings'))
}

async function warnOfPlace(path: string, {totalBytes, freeBytes, lean}: InitResult, notify: Notify): Promise<void> {
  if (freeBytes !== undefined && totalBytes > freeBytes) {
    notify({
      level: 'warning',
      path,
      message: `has ${formatBytes(freeBytes)} free, which is ${formatBytes(totalBytes - freeBytes)} less than there is to save`,
      fix: 'Make room, choose another destination, or leave large folders out: computer-refresh exclude CONFIG PATH',
    })
  }
  // A lean backup is often committed and pushed.
  const why = lean && whyUnfitForHome(path) ? undefined : await whyLostWithMachine(path)
  if (why)
    notify({
      level: 'warning',
      path,
      message: why,
      fix: 'Before you wipe this machine, the backup must be on a drive or in a synced folder.',
    })
}

/** Looks at this home and writes a YAML file for it. */
export async function init(file: string, options: InitOptions = {}): Promise<InitResult> {
  const {destination, lean = false, questions, signal} = options
  if (lstatIfPresent(file)) throw alreadyThere(file)
  const folder = dirname(resolve(file))
  const original = throughHome(realPath(resolve(file)))
  const proposed = destination ? absolutePathOf(destination) : defaultPlace(folder, lean)
  const asksForPlace = questions && !destination
  if (!lean && !asksForPlace) refuseUnfitForHome(proposed)

  const notices: Notice[] = []
  const notify = (notice: Notice): void => void notices.push(withPrivacyAdvice(notice))
  const found = new Findings(notify, signal)
  const skipped = [statePath(), join(proposed, PLAIN_LABEL), join(proposed, ENCRYPTED_LABEL)]
  // Package managers take seconds to answer, which they do while the home is looked at.
  const [packages, home] = await Promise.all([
    workingPackages(notify, signal),
    findTools(found).then(() => (lean ? undefined : measureHome(skipped, notify, signal))),
  ])
  if (lean) await findLean(found, original, questions !== undefined)

  const offered = home?.largest ?? found.all
  if (questions && offered.length > 0) {
    const chosen = await questions.choose(offered, home?.bytes)
    for (const finding of offered) finding.chosen = chosen.includes(finding)
  }
  const place = asksForPlace ? await askForPlace(proposed, lean, questions) : proposed
  if (!lean) refuseUnfitForHome(place)

  const nearby = pathFromFile(place, folder)
  const text = composeConfig({findings: found.all, home, packages, destination: nearby ?? withTilde(place)})
  const config = await parseConfig(text, file)
  const result: InitResult = {
    exitCode: 0,
    file: config.file,
    lean,
    labels: config.labels.map(({name, destination: spec}) => ({
      label: name,
      destination: nameOf(spec),
      encrypted: isEncrypted(spec),
    })),
    findings: [...found.all, ...(home?.largest ?? [])],
    synced: home?.synced ?? [],
    totalBytes: totalOf(found.all, home),
    freeBytes: freeBytesAt(place),
    notices,
  }
  await warnOfPlace(place, result, notify)
  signal?.throwIfAborted()
  create(file, text)
  return {...result, copy: nearby === undefined ? createCopy(place, config.file, text, notify) : undefined}
}
