// Reads git's settings without starting git, for the plain files that nearly every repository has.
import fs from 'node:fs'
import {dirname, join, resolve} from 'node:path'
import {ifPresent} from '../../../system/disk.js'
import {nameFromBytes, osPath} from '../../../system/names.js'
import {homeDirectory, withoutTilde} from '../../../system/paths.js'

/** Keys are as `git config --list` prints them: `section.Subsection.name`. */
export type Setting = readonly [key: string, value: string]

/** Git's settings, in the order in which it reads them. */
export class GitConfig {
  constructor(readonly settings: readonly Setting[]) {}

  all(key: string): string[] {
    return this.settings.filter((setting) => setting[0] === key).map((setting) => setting[1])
  }

  last(key: string): string | undefined {
    return this.all(key).at(-1)
  }

  subsections(section: string): string[] {
    const names = this.settings
      .filter(([key]) => key.startsWith(`${section}.`) && key.lastIndexOf('.') > section.length)
      .map(([key]) => key.slice(section.length + 1, key.lastIndexOf('.')))
    return [...new Set(names)]
  }

  /** The files that it includes, on any condition. */
  includes(): string[] {
    return this.settings.filter(([key]) => /^include(if\..*)?\.path$/.test(key)).map((setting) => setting[1])
  }
}

export function readGitFile(path: string): string | undefined {
  return ifPresent(() => nameFromBytes(fs.readFileSync(osPath(path))))
}

const SECTION = /^\[([a-z0-9-]+)(?: "([^"\\]*)")?\]$/i
const VARIABLE = /^([a-z][a-z0-9-]*)(?:[ \t]*=[ \t]*(.*))?$/i
/** The sections whose values are used, and so must be read exactly. */
const USED = /^(remote|url|branch|include|includeif)(\.|$)/

/** Undefined for syntax that is left to git: quotes, escapes, continued lines and the like. */
export function parseGitConfig(text: string): GitConfig | undefined {
  const settings: Setting[] = []
  let section = ''
  for (const raw of text.split('\n')) {
    const line = raw.replace(/^[ \t\ufeff]+|[ \t\r]+$/g, '')
    if (line === '' || line[0] === '#' || line[0] === ';') continue
    const header = SECTION.exec(line)
    if (header) {
      section = (header[1] as string).toLowerCase() + (header[2] === undefined ? '' : `.${header[2]}`)
      continue
    }
    const [, name, value = 'true'] = VARIABLE.exec(line) ?? []
    if (name === undefined || value.endsWith('\\') || (USED.test(section) && /["\\#;\t]/.test(value))) return undefined
    settings.push([`${section}.${name.toLowerCase()}`, value])
  }
  return new GitConfig(settings)
}

export function sharedConfigFiles(): string[] {
  const {GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM, XDG_CONFIG_HOME} = process.env
  const home = homeDirectory()
  const system = ['/etc/gitconfig', '/usr/local/etc/gitconfig', '/opt/homebrew/etc/gitconfig']
  const user = [join(XDG_CONFIG_HOME || join(home, '.config'), 'git/config'), join(home, '.gitconfig')]
  return [...(GIT_CONFIG_SYSTEM ? [GIT_CONFIG_SYSTEM] : system), ...(GIT_CONFIG_GLOBAL ? [GIT_CONFIG_GLOBAL] : user)]
}

/**
 * The URL prefixes that the user's and the system's settings may rewrite (`insteadOf`). Undefined if those settings
 * could bear on any repository's remotes.
 */
export function rewrittenPrefixes(): string[] | undefined {
  if (process.env.GIT_CONFIG_COUNT || process.env.GIT_CONFIG_PARAMETERS) return undefined
  const prefixes: string[] = []
  const files = new Set(sharedConfigFiles())
  for (const file of files) {
    let config: GitConfig | undefined
    try {
      config = parseGitConfig(readGitFile(file) ?? '')
    } catch {
      return undefined
    }
    if (!config || config.subsections('remote').length > 0) return undefined
    for (const path of config.includes()) files.add(resolve(dirname(file), withoutTilde(path)))
    for (const [key, value] of config.settings) if (/^url\..*insteadof$/.test(key)) prefixes.push(value)
  }
  return prefixes
}
