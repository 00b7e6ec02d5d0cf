import {nameToBytes} from '../../../system/names.js'
import type {GitConfig} from './git-config.js'
import {isSafeName} from './names.js'

export const PROTOCOLS = ['file', 'git', 'http', 'https', 'ssh']

export interface Remote {
  name: string
  url: string
  /** Empty if pushes go to `url`. */
  pushUrls: string[]
}

/** What `git remote -v` prints, or undefined if that takes more than these settings to tell. */
export function remotesTextOf(config: GitConfig, rewrittenPrefixes: readonly string[]): string | undefined {
  if (config.subsections('url').length > 0) return undefined
  let text = ''
  for (const name of config.subsections('remote').sort((a, b) => nameToBytes(a).compare(nameToBytes(b)))) {
    const urls = config.all(`remote.${name}.url`)
    const pushUrls = config.all(`remote.${name}.pushurl`)
    const isUnusual = (url: string): boolean => url === '' || rewrittenPrefixes.some((prefix) => url.startsWith(prefix))
    if (urls.length === 0 || [...urls, ...pushUrls].some(isUnusual)) return undefined
    if (config.last(`remote.${name}.partialclonefilter`) !== undefined) return undefined
    text += `${name}\t${urls[0]} (fetch)\n`
    for (const url of pushUrls.length > 0 ? pushUrls : urls) text += `${name}\t${url} (push)\n`
  }
  return text
}

/** Reads what `git remote -v` prints. A remote that has only push URLs fetches from the first of them. */
export function parseRemotes(text: string): Remote[] {
  const lines = [...text.matchAll(/^([^\t\n]+)\t(.+) \((fetch|push)\)(?: \[.*\])?$/gm)]
  const urlsOf = (name: string, way: 'fetch' | 'push'): string[] =>
    lines.filter((line) => line[1] === name && line[3] === way).map((line) => line[2] as string)
  return [...new Set(lines.map((line) => line[1] as string))].map((name) => {
    const pushUrls = urlsOf(name, 'push')
    const url = urlsOf(name, 'fetch')[0] ?? (pushUrls[0] as string)
    return {name, url, pushUrls: pushUrls.length === 1 && pushUrls[0] === url ? [] : pushUrls}
  })
}

/** Refuses what git or ssh could take for an option, and `ext::` and other helpers, which name a program to run. */
function isSafeUrl(url: string): boolean {
  if (url === '' || /\p{Cc}/u.test(url) || /^([^/]*:\/\/)?([^/]*@)?\[?(-|%2d)/i.test(url)) return false
  const [, scheme, separator] = /^([a-z0-9+.-]*)(::|:\/\/)/i.exec(url) ?? []
  return scheme === undefined || (separator === '://' && [...PROTOCOLS, 'git+ssh', 'ssh+git'].includes(scheme))
}

/** Whether a restore will clone or fetch from it. */
export function isUsableRemote({name, url, pushUrls}: Remote): boolean {
  return isSafeName(name) && [url, ...pushUrls].every(isSafeUrl)
}

/** The folder that a URL names, if it is one on this machine. It may be relative to the work tree. */
export function folderOfUrl(url: string): string | undefined {
  if (url.startsWith('file://')) return url.slice('file://'.length)
  return /^[^/]*:/.test(url) ? undefined : url
}
