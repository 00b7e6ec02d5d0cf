import fs from 'node:fs'
import {basename, dirname, join, resolve} from 'node:path'
import {loadConfig} from '../../config/load.js'
import {writeAtomically} from '../../system/atomic-write.js'
import {ifPresent, lstatIfPresent, realPath} from '../../system/disk.js'
import {RefreshError, UsageError} from '../../system/errors.js'
import type {Notice} from '../../system/notice.js'
import {platform} from '../../system/platform/platform.js'
import {launchdService} from '../../system/services/launchd.js'
import type {Service, ServiceState} from '../../system/services/service.js'
import {systemdService} from '../../system/services/systemd.js'
import {shellWord} from '../../system/shell-words.js'
import {readState, stateKey, statePath, writeState} from '../../system/state.js'
import {forEachLabel, type LabelOutcome, type RunOptions, selectLabels} from '../shared/run.js'
import {scheduledLabels} from '../shared/timetable.js'
import {launchOf} from './launch.js'
import {checkUnattended} from './unattended.js'

export interface ServiceResult extends Pick<Service, 'manager' | 'name' | 'file' | 'logCommand'> {
  exitCode: number
  installed: boolean
}

export type InstallResult = ServiceResult & {labels: LabelOutcome[]; notices: Notice[]}

/** One service for each YAML file, known by its path alone, so that it can be removed after the file has gone. */
function serviceFor(configFile: string): Service {
  const path = resolve(configFile)
  const id = stateKey(join(realPath(dirname(path)), basename(path))).slice(0, 8)
  const manager = platform().serviceManager
  if (manager) return {launchd: launchdService, systemd: systemdService}[manager](id)
  throw new RefreshError('NO_SERVICE_MANAGER', '`service` works with systemd on Linux and launchd on macOS.', [
    'Start this at login by other means: computer-refresh watch CONFIG',
  ])
}

function resultOf({manager, name, file, logCommand}: Service, exitCode = 0): ServiceResult {
  return {exitCode, manager, name, file, logCommand, installed: lstatIfPresent(file) !== undefined}
}

const recordPath = ({name}: Service): string => statePath('services', `${stateKey(name)}.json`)

/** The labels that the service runs. Refuses a name in `asked` that the YAML file lacks. */
async function labelsRunBy(service: Service, file: string, asked: readonly string[]): Promise<readonly string[]> {
  const config = await loadConfig(file)
  selectLabels(config, asked)
  const chosen = readState<{labels?: string[]}>(recordPath(service))?.labels
  return config.labels.filter(({name, schedule}) => schedule && (chosen?.includes(name) ?? true)).map(({name}) => name)
}

function adviceOn([node, program]: string[]): Notice[] {
  const notices: Notice[] = []
  if (program?.includes('/_npx/')) {
    const message = "the service runs the copy in npx's cache, and stops working if that is cleared"
    notices.push({
      level: 'warning',
      message,
      fix: 'Install computer-refresh with `npm install -g`, then run this again.',
    })
  }
  const {privacy} = platform()
  if (privacy) {
    notices.push({
      level: 'note',
      message: `${privacy.system} keeps background programs out of ${privacy.folders}`,
      fix: `To back those up, add ${node} under ${privacy.settings}.`,
    })
  }
  return notices
}

export async function printService(file: string, labels?: readonly string[]): Promise<ServiceResult & {text: string}> {
  const config = await loadConfig(file)
  scheduledLabels(config, labels)
  const service = serviceFor(file)
  return {...resultOf(service), text: service.text(launchOf(config.file, labels))}
}

/** Installs nothing unless every scheduled label could be backed up with nobody there. */
export async function installService(file: string, options: RunOptions): Promise<InstallResult> {
  const config = await loadConfig(file)
  const names = scheduledLabels(config, options.labels).map((label) => label.name)
  const service = serviceFor(file)
  const launch = launchOf(config.file, options.labels)
  const text = service.text(launch)
  const {exitCode, labels} = await forEachLabel(config, {labels: names, signal: options.signal}, checkUnattended)
  if (exitCode !== 0) return {...resultOf(service, exitCode), labels, notices: []}

  const before = ifPresent(() => fs.readFileSync(service.file))
  writeAtomically(service.file, text, {mode: 0o644})
  try {
    await service.start()
  } catch (error) {
    if (before) writeAtomically(service.file, before, {mode: 0o644})
    else
      await service
        .stop()
        .catch(() => {})
        .finally(() => fs.rmSync(service.file, {force: true}))
    throw error
  }
  writeState(recordPath(service), {labels: options.labels})
  return {...resultOf(service), labels, notices: adviceOn(launch.command)}
}

/** With `labels`, it refuses to stop the backups of any other. */
export async function uninstallService(
  file: string,
  labels?: readonly string[],
): Promise<ServiceResult & {removed: boolean}> {
  const service = serviceFor(file)
  const removed = resultOf(service).installed
  const others = labels ? (await labelsRunBy(service, file, labels)).filter((name) => !labels.includes(name)) : []
  if (removed && others.length > 0) {
    throw new UsageError(`The one service of ${file} also runs ${others.join(', ')}, so it is left as it is.`, [
      `To run only those: computer-refresh service install CONFIG --labels ${shellWord(others.join(','))}`,
      'To remove it: computer-refresh service uninstall CONFIG',
    ])
  }
  if (removed) {
    await service.stop()
    for (const path of [service.file, recordPath(service)]) fs.rmSync(path, {force: true})
  }
  return {...resultOf(service), removed}
}

/** `notRun` are those of `labels` that the service leaves out. */
export type ServiceStatus = ServiceResult & ServiceState & {notRun: string[]}

export async function serviceStatus(file: string, labels?: readonly string[]): Promise<ServiceStatus> {
  const service = serviceFor(file)
  const state = resultOf(service).installed ? await service.state() : {running: false, state: 'not installed'}
  const run = labels ? await labelsRunBy(service, file, labels) : []
  const notRun = labels?.filter((name) => !run.includes(name)) ?? []
  return {...resultOf(service, state.running && notRun.length === 0 ? 0 : 3), ...state, notRun}
}
