import {dirname, resolve} from 'node:path'
import {isLink, readLink, realPath} from '../../system/disk.js'
import {ancestorsOf, childPath, homeDirectory, pathBelow} from '../../system/paths.js'
import {throughHome} from '../../system/places.js'

/** As many as Linux follows. */
const MOST_LINKS = 40

export interface Route {
  /** The links in the home that lead to it, in order. */
  links: string[]
  real: string
}

/** How an absolute path is reached. Saving the links and the real path brings it back with its links as links. */
export function routeTo(path: string): Route {
  const links: string[] = []
  let real = path
  while (links.length < MOST_LINKS) {
    const below = pathBelow(homeDirectory(), real)
    if (!below) break
    const link = [...ancestorsOf(below), below].map((step) => childPath(homeDirectory(), step)).find(isLink)
    if (link === undefined) break
    links.push(link)
    const target = resolve(realPath(dirname(link)), readLink(link))
    real = throughHome(childPath(target, pathBelow(link, real) as string))
  }
  return {links, real: links.length === 0 ? path : throughHome(realPath(path))}
}
