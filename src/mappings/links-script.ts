// links.sh, which makes a mirror's or zip's links again without computer-refresh.

import type {Manifest} from '../manifest/entry.js'
import {outlineOf} from '../manifest/folds.js'
import {childPath, pathBelow, withTilde} from '../system/paths.js'
import {shellWord, tildeWord} from '../system/shell-words.js'
import {pathsOfHome} from './home-spellings.js'

// The second line tells a later backup that this file is its own to replace, so it never changes.
const OPENING = `#!/bin/sh
# Written by computer-refresh: every symbolic link in this backup.
# \`computer-refresh restore\` makes them itself; this is for doing without it. It is safe to run twice.
result=0
make_link() { # TARGET PATH
  if [ -e "$2" ] && [ ! -L "$2" ]; then
    printf '%s exists and is not a link, so it was left alone\\n' "$2" | LC_ALL=C tr -d '\\001-\\011\\013-\\037' >&2
    result=1
  else
    mkdir -p -- "\${2%/*}/" && rm -f -- "$2" && ln -s -- "$1" "$2" || result=1
  fi
}
`

const homeWord = (tildePath: string): string => tildeWord(tildePath, '"$HOME"')

export function linksScript(manifests: readonly Manifest[]): string {
  const lines = new Map<string, string>()
  for (const manifest of manifests) {
    const {header} = manifest
    const {home, realHome} = header.machine
    const homes = [home, ...(typeof realHome === 'string' ? [realHome] : []), ...header.formerHomes]
      .filter((each) => each.length > 1)
      .flatMap(pathsOfHome)
    for (const entry of outlineOf(manifest)) {
      if (entry.type !== 'symlink') continue
      const path = childPath(entry.origin.from, pathBelow(entry.origin.to, entry.path) ?? '')
      const old = homes.find((each) => pathBelow(each, entry.target) !== undefined)
      const target = old === undefined ? shellWord(entry.target) : homeWord(withTilde(entry.target, old))
      lines.set(path, `make_link ${target} ${homeWord(path)}\n`)
    }
  }
  const sorted = [...lines.keys()].sort().map((path) => lines.get(path))
  return `${OPENING}${sorted.join('')}exit "$result"\n`
}
