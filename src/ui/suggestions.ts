// Operations suggest commands without knowing how the YAML file was named. Here each is made to work as typed.
import fs from 'node:fs'
import {join, resolve} from 'node:path'
import {destinationAt} from '../operations/shared/backups-in.js'
import {shellPath, shellWord} from '../system/shell-words.js'

export const DEFAULT_CONFIG = 'refresh.yml'
/** The commands that take a backup folder or zip in place of CONFIG. */
export const READS_BACKUPS = ['restore', 'search', 'status', 'verify']

/** A command whose CONFIG is spelled out or left out, and that no shell quote has opened before. */
const SUGGESTED =
  /^((?:(?![ /]').)*?computer-refresh )(audit|auth|backup|exclude|prune|restore|search|snapshots|status|verify|watch|(?:key|service) [a-z]+)( CONFIG\b|(?=$|`| --))(.*)$/s

function yamlFileFor(config: string): string {
  if (!destinationAt(config)) return config
  return fs.existsSync(join(config, DEFAULT_CONFIG)) ? join(config, DEFAULT_CONFIG) : DEFAULT_CONFIG
}

export function withConfigPath(text: string, config: string): string {
  const [, lead, command = '', placeholder, rest = ''] = SUGGESTED.exec(text) ?? []
  if (lead === undefined) return text
  const needsYaml = !READS_BACKUPS.includes(command) || rest.includes('--repair')
  const file = needsYaml ? yamlFileFor(config) : config
  const isDefault = resolve(file) === resolve(DEFAULT_CONFIG)
  if (isDefault && !placeholder && command !== 'search') return text
  const word = /^[-/~]/.test(file) ? shellPath(resolve(file)) : shellWord(file)
  return `${lead}${command} ${word}${command === 'search' && !placeholder ? " '*'" : ''}${rest}`
}

/** The parts of a result or a `watch` event that can suggest a command. */
interface Advising {
  fix?: string
  suggestions?: readonly string[]
  error?: Advising
  notices?: readonly Advising[]
  findings?: readonly Advising[]
  labels?: readonly Advising[]
}

/** Changes `result` in place. */
export function fillInConfig(result: object, config: string): void {
  const filled = new Map<string, string>()
  const fill = (text: string): string =>
    filled.get(text) ?? (filled.set(text, withConfigPath(text, config)).get(text) as string)
  const visit = (part: Advising | undefined): void => {
    if (!part) return
    if (part.fix) part.fix = fill(part.fix)
    if (part.suggestions) part.suggestions = part.suggestions.map(fill)
    for (const inner of [[part.error], part.notices, part.findings, part.labels]) inner?.forEach(visit)
  }
  visit(result)
}
