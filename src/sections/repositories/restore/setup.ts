// A repository's own settings and hooks. They can name programs, so git is not run in a clone once they are in it.
import fs from 'node:fs'
import {withoutCredentials} from '../../../catalogue/secrets/in-text.js'
import {moveToThisHome, replaceHomes} from '../../../mappings/homes.js'
import {lstatIfPresent} from '../../../system/disk.js'
import {nameFromBytes, nameToBytes, osPath} from '../../../system/names.js'
import {withTilde} from '../../../system/paths.js'
import {readIfText} from '../../../system/text-files.js'
import type {Git} from '../git/git.js'
import type {Setting} from '../git/git-config.js'
import {isCredential, LAYOUT_KEY, REMOTE_URL_KEY} from '../git/local-setup.js'
import {askForConfig} from '../git/repository.js'
import {type LocalSetup, SETUP_FOLDER} from '../layout.js'
import {applyChanges} from './files.js'
import type {RepositoryJob} from './job.js'

/** Any other setting may name a program, or a file of more settings, and is shown first. */
const HARMLESS_KEY =
  /^((user|author|committer|pull|push|fetch|rebase|color|advice|status|rerere)\.[^.]+|(commit|tag)\.gpgsign|core\.(autocrlf|eol|safecrlf|whitespace)|branch\..+\.(description|rebase)|remote\..+\.(fetch|push|tagopt|prune))$/

/** In `.git`. What the user declines is kept here, as the next backup would otherwise drop the only copy. */
const DECLINED_FOLDER = 'not-installed'
const SHOWN_LINES = 12

const isHook = (path: string): boolean => path.startsWith('hooks')

/** A setting or a URL, with this home in place of the old ones. */
export function withThisHome(text: string, oldHomes: readonly string[]): string {
  return nameFromBytes(replaceHomes(nameToBytes(text), oldHomes))
}

function settingsFor(job: RepositoryJob, {settings}: LocalSetup): Setting[] {
  const moved = (text: string): string => withThisHome(text, job.oldHomes)
  return settings.filter(([key]) => !LAYOUT_KEY.test(key)).map(([key, value]) => [moved(key), moved(value)])
}

/** See "Syntax" in git-config(1). */
function appendSettings(file: string, settings: readonly Setting[]): void {
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`
  const lines = settings.map(([key, value]) => {
    const [first, last] = [key.indexOf('.'), key.lastIndexOf('.')]
    const subsection = first === last ? '' : ` ${quoted(key.slice(first + 1, last))}`
    return `[${key.slice(0, first)}${subsection}]\n\t${key.slice(last + 1)} = ${quoted(value)}\n`
  })
  if (lines.length > 0) fs.appendFileSync(osPath(file), nameToBytes(lines.join('')))
}

async function writeFiles(
  job: RepositoryJob,
  folder: string,
  setup: LocalSetup,
  kind: 'hooks' | 'lists',
): Promise<void> {
  const isWanted = (path: string): boolean => isHook(path) === (kind === 'hooks')
  const files = setup.files.filter(isWanted)
  const links = setup.links
    .filter(({path}) => isWanted(path))
    .map(({path, target}) => ({path, target: moveToThisHome(target, job.oldHomes)}))
  const failures = await applyChanges(job, folder, {files, links, deleted: []}, SETUP_FOLDER)
  for (const failure of failures) job.tell('problem', `a file in its .git was not restored: ${failure}`)
  for (const path of failures.length > 0 ? [] : files.map((name) => `${folder}/${name}`)) {
    const text = readIfText(path)
    const moved = text && replaceHomes(text, job.oldHomes)
    if (!text || !moved || moved.equals(text)) continue
    const {mode} = fs.lstatSync(osPath(path))
    fs.unlinkSync(osPath(path))
    fs.writeFileSync(osPath(path), moved, {mode})
  }
}

function describe(setting: Setting): string {
  return `${withoutCredentials(setting[0])} = ${isCredential(setting) ? '(a credential)' : JSON.stringify(setting[1])}`
}

/** The hooks and the settings that can run programs, a line for each. */
export function programsIn(job: RepositoryJob): string[] {
  if (!job.setup) return []
  return [
    ...job.setup.files.filter(isHook),
    ...job.setup.links.filter(({path}) => isHook(path)).map(({path, target}) => `${path} -> ${target}`),
    ...settingsFor(job, job.setup)
      .filter(([key]) => !HARMLESS_KEY.test(key))
      .map(describe),
  ]
}

async function startOfHook({saved}: RepositoryJob, path: string): Promise<string[]> {
  const entry = saved.file(`${SETUP_FOLDER}/${path}`)
  const content = entry && entry.size < 1 << 20 ? await saved.backup.contents(entry).catch(() => undefined) : undefined
  const lines = content && !content.includes(0) ? content.toString().trimEnd().split('\n') : []
  const rest = lines.length - SHOWN_LINES
  return [...lines.slice(0, SHOWN_LINES), ...(rest > 0 ? [`(and ${rest} more lines)`] : [])]
}

async function mayInstall(job: RepositoryJob, programs: readonly string[]): Promise<boolean> {
  if (!job.confirm || programs.length === 0) return true
  const lines = [`${withTilde(job.target)} had hooks or settings that can run programs:`]
  for (const item of programs) lines.push(`  ${item}`, ...(await startOfHook(job, item)).map((line) => `    | ${line}`))
  return job.confirm(`${lines.join('\n')}\nInstall them?`)
}

export async function installSetup(job: RepositoryJob, git: Git): Promise<void> {
  const {setup} = job
  if (!setup) return
  const folder = `${git.directory}/.git`
  const programs = programsIn(job)
  const agreed = await mayInstall(job, programs)
  const settings = settingsFor(job, setup)
  const installed = settings.filter(([key]) => agreed || HARMLESS_KEY.test(key))
  // These take the place of the addresses that were cloned from, which lack their credentials.
  for (const key of new Set(installed.map(([each]) => each).filter((each) => REMOTE_URL_KEY.test(each))))
    await git.run(['config', '--unset-all', key])
  appendSettings(`${folder}/config`, installed)
  await writeFiles(job, folder, setup, 'lists')
  if (agreed) {
    await writeFiles(job, folder, setup, 'hooks')
    if (programs.length > 0) job.tell('note', `installed its hooks and settings: ${programs.join(', ')}`)
    return
  }
  const aside = `${folder}/${DECLINED_FOLDER}`
  fs.mkdirSync(osPath(aside), 0o700)
  appendSettings(
    `${aside}/config`,
    settings.filter((setting) => !installed.includes(setting)),
  )
  await writeFiles(job, aside, setup, 'hooks')
  job.tell('warning', `its hooks and settings were not installed, and are in .git/${DECLINED_FOLDER}`)
}

/** Whether a repository that was here already has each of the saved settings, hooks and lists. */
export async function hasSetup(job: RepositoryJob, git: Git): Promise<boolean> {
  const {setup} = job
  if (!setup) return true
  const config = await askForConfig(git, '--local')
  const [folder] = await git.lines(['rev-parse', '--git-common-dir'])
  const root = folder?.startsWith('/') ? folder : `${git.directory}/${folder}`
  return (
    settingsFor(job, setup).every(([key]) => config.last(key) !== undefined) &&
    [...setup.files, ...setup.links.map(({path}) => path)].every((path) => lstatIfPresent(`${root}/${path}`))
  )
}
