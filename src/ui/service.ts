import type {InstallResult, ServiceResult, ServiceStatus} from '../operations/service/service.js'
import {shellPath} from '../system/shell-words.js'
import {printLabels, printNotices} from './notices.js'
import {outStyle, plain, plainPath, print, printAside} from './terminal.js'

function printPlaces({file, logCommand}: ServiceResult): void {
  print(`  file: ${plainPath(file)}`)
  print(`  log:  ${plain(logCommand)}`)
}

export function printServiceInstalled(result: InstallResult, verbose: boolean): void {
  printLabels(result.labels, verbose, () => {})
  printNotices(result.notices, verbose)
  if (result.exitCode !== 0) return void printAside('The service was not set up.')
  print(`Started ${result.name}; it starts again at each login.`)
  print(`  runs: ${result.labels.map(({label}) => plain(label)).join(', ')}`)
  printPlaces(result)
}

export function printUninstalled({name, removed}: ServiceResult & {removed: boolean}, config: string): void {
  if (removed) print(`Stopped and removed ${name}. The backups are untouched.`)
  else print(`No service is installed for ${plainPath(config)}.`)
}

export function printServiceStatus(result: ServiceStatus, config: string): void {
  const install = `computer-refresh service install ${plain(shellPath(config))}`
  if (!result.installed) {
    print(`No service is installed for ${plainPath(config)}.`)
    return void print(`  Set one up with: ${install}`)
  }
  if (result.running) print(`${result.name} is ${outStyle.green('running')} (process ${result.pid}).`)
  else print(`${result.name} is ${outStyle.red('not running')}: ${plain(result.state)}.`)
  printPlaces(result)
  if (result.notRun.length > 0) print(`  It does not run: ${plain(result.notRun.join(', '))}`)
  if (result.running) print(`For each label's last and next run: computer-refresh status ${plain(shellPath(config))}`)
  else print(`The log says why. If Node or computer-refresh has moved since: ${install}`)
}
