import {basename, isAbsolute, resolve} from 'node:path'
import {RE2JS} from 're2js'
import {holdsSecret} from '../../catalogue/secrets/in-text.js'
import {childrenIfAble} from '../../system/disk.js'
import {foldName} from '../../system/names.js'
import {childPath, withTilde} from '../../system/paths.js'
import {isFolder} from '../../system/places.js'
import {isReserved} from '../check-labels.js'
import {parseLocalPath, regexFault} from '../path-values.js'
import {REMOTE_SECRET} from '../refuse-secrets.js'
import {checkedText} from '../schema-parts.js'
import type {KeyPath} from '../tree.js'
import {BadValue, parseInterval, parseRemote, parseTimeOfDay} from '../values.js'
import {blockLines, flowText, freeName, itemLines, literalPath, pairLines, type Written} from '../yaml-text.js'
import {BackpackFile, type Backup} from './backpack-file.js'
import {type Imported, remarksOnSlips} from './imported.js'

type Directory = NonNullable<Backup['directories']>[number]

const ACTIONS = {copy: 'include', sqlite: 'sqlite', ignore: 'exclude'}

function faultIn(text: string, parse: (text: string) => unknown): BadValue | undefined {
  try {
    return void parse(checkedText(text))
  } catch (error) {
    if (error instanceof BadValue) return error
    throw error
  }
}

/** Without a remote's name, Backpack hands the path to rclone as it is, which may then find a remote in it. */
function remoteOf({rclone_remote: name, remote_path: path}: Backup): string | undefined {
  if (name) return `${name.replace(/:$/, '')}:${path}`
  return /^[^/]*(:|,.*=.*:)/.test(path) ? path : undefined
}

/** The links to folders below `top`, as paths below it. What cannot be read is for a backup to report. */
function linksToFolders(top: string, folder = ''): string[] {
  return childrenIfAble(childPath(top, folder)).flatMap((child) => {
    const path = childPath(folder, child.name)
    if (child.isDirectory()) return linksToFolders(top, path)
    return child.isSymbolicLink() && isFolder(childPath(top, path)) ? path : []
  })
}

/** Turns Backpack's backups into labels, and notes what cannot be carried over. */
class Converter {
  readonly #labels = new Set<string>()
  /** For each destination and name in it, the folder that is stored there. */
  readonly #stored = new Map<string, string>()

  constructor(readonly file: BackpackFile) {}

  #absolute(path: string, at: KeyPath): string {
    for (const remark of remarksOnSlips(path, 'path')) this.file.remark(at, remark)
    if (!isAbsolute(path)) this.file.remark(at, `${path} is relative, and was taken as ${withTilde(resolve(path))}`)
    return resolve(path)
  }

  #destination(backup: Backup, at: KeyPath): Written {
    const {rclone_remote: name, remote_path: path} = backup
    const remote = remoteOf(backup)
    const place = [...at, name ? 'rclone_remote' : 'remote_path']
    const fault = remote ? faultIn(remote, parseRemote) : faultIn(path, parseLocalPath)
    if (fault) this.file.problem(place, `${String(place.at(-1))} ${fault.message}`, fault.fix)
    else if (!remote) return withTilde(this.#absolute(parseLocalPath(path), place))
    else if (holdsSecret(remote)) this.file.problem(place, REMOTE_SECRET.message, REMOTE_SECRET.fix)
    return {type: 'rclone', remote, encrypt: false}
  }

  #schedule({schedule}: Backup, at: KeyPath): Written | undefined {
    const carries = (text: string, parse: (text: string) => unknown, ...keys: KeyPath): boolean => {
      const fault = faultIn(text, parse)
      if (fault) this.file.remark([...at, 'schedule', ...keys], `"${text}" ${fault.message}, and is not carried over`)
      return !fault
    }
    const daily = schedule?.daily?.filter((time, index) => carries(time, parseTimeOfDay, 'daily', index))
    const every = schedule?.every && carries(schedule.every, parseInterval, 'every') ? schedule.every : undefined
    return daily?.length || every ? {daily: daily?.length ? daily : undefined, every} : undefined
  }

  /** Backpack takes a link to a folder for a file: it can ignore one, and fails on any other. */
  #linkRules(from: string, fileRules: Directory['file_rules'], at: KeyPath): string[] {
    const tests = (fileRules ?? []).map(({regex, command}) => ({regex: RE2JS.compile(regex), command}))
    return linksToFolders(from)
      .sort()
      .flatMap((path) => {
        const link = withTilde(childPath(from, path))
        const isIgnored = tests.find(({regex}) => regex.test(path))?.command === 'ignore'
        if (isIgnored) return `- ${flowText({path: link, action: 'exclude'})}`
        this.file.remark(
          at,
          `${link} is a link to a folder, which Backpack cannot save; that folder's files will be saved`,
        )
        return []
      })
  }

  async #mapping({path, file_rules: fileRules}: Directory, destination: string, at: KeyPath): Promise<string[]> {
    const from = this.#absolute(path, [...at, 'path'])
    const name = basename(from) || 'root'
    const keyOf = (to: string): string => `${destination}\0${foldName(to)}`
    const to = freeName(name, (to) => isReserved(to) || (this.#stored.get(keyOf(to)) ?? from) !== from)
    this.#stored.set(keyOf(to), from)
    if (to !== name) this.file.remark(at, `${withTilde(from)} is stored under ${to}, as the name ${name} is taken`)
    const rules: string[] = []
    for (const [index, {regex, command}] of (fileRules ?? []).entries()) {
      const place = [...at, 'file_rules', index, 'regex']
      for (const remark of remarksOnSlips(regex, 'regex')) this.file.remark(place, remark)
      const fault = await regexFault(regex)
      if (fault) this.file.problem(place, `regex is not valid: ${fault}`, 'Use RE2 syntax.')
      const written = regex.trim() === '' ? `(?:${regex})` : regex
      rules.push(`- ${flowText({regex: written, 'only-for': 'file', action: ACTIONS[command]})}`)
    }
    if (this.file.imported.problems.length === 0) rules.unshift(...this.#linkRules(from, fileRules, at))
    return itemLines([
      ...pairLines({from: withTilde(from), to: literalPath(to), 'follow-symlinks': true}),
      ...blockLines('rules', rules),
    ])
  }

  async label(backup: Backup, at: KeyPath): Promise<string[]> {
    if (!backup.directories?.length) {
      this.file.remark(at, 'this backup has no directories, and is not carried over')
      return []
    }
    const wanted =
      basename(backup.remote_path)
        .replace(/.*:(?=.)/, '')
        .replace(/[^\p{L}\d_-]+/gu, '') || 'backup'
    const name = freeName(wanted.slice(0, 40), (name) => this.#labels.has(foldName(name)))
    this.#labels.add(foldName(name))
    const destination = this.#destination(backup, at)
    const schedule = this.#schedule(backup, at)
    const mappings: string[] = []
    for (const [index, directory] of backup.directories.entries()) {
      mappings.push(...(await this.#mapping(directory, flowText(destination), [...at, 'directories', index])))
    }
    return blockLines(name, [
      ...(remoteOf(backup) ? ['# Plain copies, as before. `encrypt: true` and a new path would encrypt them.'] : []),
      ...pairLines({destination}),
      ...(schedule ? ['# Followed by `computer-refresh watch`, or after `service install`.'] : []),
      ...pairLines({schedule}),
      '# As in Backpack, a link is saved as the file that it leads to.',
      '# The first rule that matches a file decides; a file that none matches is copied.',
      ...blockLines('mappings', mappings),
    ])
  }
}

export async function importBackpack(text: string): Promise<Imported> {
  const file = new BackpackFile(text)
  const converter = new Converter(file)
  const {lines, problems} = file.imported
  for (const [index, backup] of file.backups.entries()) {
    const label = await converter.label(backup, ['backups', index])
    lines.push(...(lines.length > 0 && label.length > 0 ? [''] : []), ...label)
  }
  if (lines.length === 0 && problems.length === 0) {
    file.problem(['backups'], 'this file backs up nothing', 'Add a backup with at least one directory.')
  }
  return file.imported
}
