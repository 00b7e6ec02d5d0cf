// Operations suggest commands without knowing how the YAML file was named. Here each is made to work as typed.

import fs from 'node:fs'
import {resolve} from 'node:path'
import {configFileIn} from '../config/default-file.js'
import type {Config} from '../config/types.js'
import {destinationAt} from '../operations/shared/backups-in.js'
import {RefreshError} from '../system/errors.js'
import {shellPath, shellWord} from '../system/shell-words.js'

/** The commands that take a backup folder or zip in place of CONFIG. */
export const READS_BACKUPS = ['restore', 'search', 'status', 'verify']

/** A command whose CONFIG is spelled out or left out, and that no shell quote has opened before. */
const SUGGESTED =
  /^((?:(?![ /]').)*?computer-refresh )(audit|auth|backup|exclude|prune|restore|search|snapshots|status|verify|watch|(?:key|service) [a-z]+|[a-z]+(?= CONFIG\b))( CONFIG\b|(?=$|`| --))(.*)$/s

function yamlFileFor(config: string): string {
  if (!destinationAt(config)) return config
  return fs.existsSync(configFileIn(config)) ? configFileIn(config) : configFileIn()
}

export function withConfigPath(text: string, config: string): string {
  const [, lead, command = '', placeholder, rest = ''] = SUGGESTED.exec(text) ?? []
  if (lead === undefined) return text
  const needsYaml = !READS_BACKUPS.includes(command) || rest.includes('--repair')
  const file = needsYaml ? yamlFileFor(config) : config
  const isDefault = resolve(file) === resolve(configFileIn())
  if (isDefault && !placeholder && command !== 'search') return `${lead}${command}${withConfigPath(rest, config)}`
  const word = /^[-/~]/.test(file) ? shellPath(resolve(file)) : shellWord(file)
  return `${lead}${command} ${word}${command === 'search' && !placeholder ? " '*'" : ''}${withConfigPath(rest, config)}`
}

/** The members of a result, an error or a `watch` event that hold words of ours. */
const ADVICE = new Set(['fix', 'suggestions', 'advice'])
/** Lists with a row for each file, which hold none. */
const BULK = new Set(['changes', 'matches', 'paths'])

/** Changes `result` in place. */
export function fillInConfig(result: object, config: string): void {
  // Thousands of notices may have the same fix, and filling one in looks at the disk.
  const filled = new Map<string, string>()
  const filledIn = (value: unknown): unknown => {
    if (typeof value !== 'string') return value
    if (!filled.has(value)) filled.set(value, withConfigPath(value, config))
    return filled.get(value)
  }
  const visit = (part: object): void => {
    if (Array.isArray(part)) {
      for (const each of part) if (typeof each === 'object' && each !== null) visit(each)
      return
    }
    for (const [key, value] of Object.entries(part)) {
      const isAdvice = ADVICE.has(key) || (key === 'message' && String(value).includes(' CONFIG'))
      if (isAdvice) Reflect.set(part, key, Array.isArray(value) ? value.map(filledIn) : filledIn(value))
      if (typeof value === 'object' && value !== null && !BULK.has(key) && !ArrayBuffer.isView(value)) visit(value)
    }
  }
  visit(result)
}

/** For a caller of the library: an operation whose result, or error, names the YAML file that it was given. */
export function withRealPaths<Options, Result extends object>(
  operation: (config: Config | string, options?: Options) => Promise<Result>,
): (config: Config | string, options?: Options) => Promise<Result> {
  return async (config, options) => {
    const fill = <Part extends object>(part: Part): Part => {
      const file = typeof config === 'string' ? config : config?.file
      if (typeof file === 'string') fillInConfig(part, resolve(file))
      return part
    }
    try {
      return fill(await operation(config, options))
    } catch (error) {
      throw error instanceof RefreshError ? fill(error) : error
    }
  }
}
