// The settings and secrets of known tools, each by its real path and the links that lead there.

import {type KnownPath, knownPaths} from '../../catalogue/known-paths.js'
import {syncedFolderOf} from '../../catalogue/synced-folders.js'
import {oneGlobFor} from '../../catalogue/usual-names.js'
import {isLink, statIfAble} from '../../system/disk.js'
import {baseName, homeDirectory, isWithin} from '../../system/paths.js'
import {rebuildableTest} from '../../walker/rebuildable.js'
import {type Findings, globOf} from './findings.js'
import {lookInside} from './look-inside.js'
import {type Route, routeTo} from './route.js'

type Routed = KnownPath & Route

const globsIn = (folder: string, globs: readonly string[]): string[] =>
  globs.length === 0 ? [] : [`${globOf(folder)}/${oneGlobFor(globs)}`]

const isFile = (path: string): boolean => statIfAble(path)?.isFile() === true

/** Sorts what known tools keep into what may be a plain copy and what must be encrypted. */
class ToolSearch {
  readonly #queue: Routed[] = knownPaths().map((known) => ({
    ...known,
    secret: !known.fitForPlain,
    ...routeTo(known.path),
  }))
  readonly #rebuildableOf = rebuildableTest(() => {})

  constructor(readonly findings: Findings) {}

  async run(): Promise<void> {
    // The targets of links join the queue while it is being read.
    for (const known of this.#queue) {
      if (this.#isOnlyLink(known)) this.findings.add(known.tool, known.secret ? 'secrets' : 'settings', known.links)
      else if (this.findings.canRead(known.real)) await this.#examine(known)
    }
  }

  /** Whether what it leads to comes back some other way, or is not this tool's own, as a system folder is not. */
  #isOnlyLink({path, real, links}: Routed): boolean {
    if (links.length === 0) return false
    if (isWithin(real, homeDirectory()) || (isLink(path) && !isWithin(homeDirectory(), real))) return true
    const type = isFile(real) ? 'file' : 'directory'
    return Boolean(syncedFolderOf(real) ?? this.#rebuildableOf({path: real, name: baseName(real), type}))
  }

  /** A link among the settings would dangle on the next machine. One to a folder could lead to anything, of any size. */
  #follow(link: string, known: Routed): void {
    if (!isFile(link)) return
    const route = routeTo(link)
    if (this.#queue.some(({real}) => isWithin(real, route.real))) return
    // Under another name, it is not known to be that setting.
    const secret = known.secret || baseName(route.real) !== baseName(link)
    if (isWithin(homeDirectory(), route.real)) this.#queue.push({...known, ...route, path: link, secret})
  }

  async #examine(known: Routed): Promise<void> {
    const {findings} = this
    const {tool, real, links, caches, encrypted} = known
    const secrets = this.#queue.filter(({secret}) => secret).map((each) => each.real)
    const forPlainCopy = !secrets.some((secret) => isWithin(secret, real))
    const without = forPlainCopy ? [...caches, ...encrypted] : caches
    const contents = await lookInside(real, {without, forPlainCopy, signal: findings.signal})
    for (const link of contents.links) this.#follow(link, known)
    for (const {path} of contents.unfit.filter(({isSecret}) => isSecret))
      findings.notify({level: 'note', path, message: 'seems to hold a secret, so it goes only to the encrypted label'})

    const inside = (globs: readonly string[]): string[] => (contents.isFolder ? globsIn(real, globs) : [])
    const unfit = contents.unfit.map(({path}) => path)
    // What was too large to search to its end is not known to be harmless.
    if (!forPlainCopy || contents.isLarger || unfit.includes(real)) {
      findings.add(tool, 'secrets', [...links, real], contents).exclude.push(...inside(caches))
      return
    }
    const nested = secrets.filter((secret) => isWithin(real, secret))
    const {exclude} = findings.add(tool, 'settings', [...links, real], contents)
    exclude.push(...[...unfit, ...nested].map(globOf), ...inside(without))
    // What the plain label leaves out must be in the other, even if it appears only later.
    if (inside(encrypted).length > 0) findings.add(tool, 'secrets', [real]).exclude.push(...inside(caches))
    else if (unfit.length > 0) findings.add(tool, 'secrets', unfit)
  }
}

export const findTools = (findings: Findings): Promise<void> => new ToolSearch(findings).run()
