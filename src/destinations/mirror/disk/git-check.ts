import {join} from 'node:path'
import type {Manifest} from '../../../manifest/entry.js'
import {writeAtomically} from '../../../system/atomic-write.js'
import {lstatIfPresent} from '../../../system/disk.js'
import type {Notify} from '../../../system/notice.js'
import {findProgram, runProgram} from '../../../system/programs.js'
import {storedPathOf} from '../../stand-ins.js'

const ATTRIBUTES =
  '# Backed-up files must come out of git byte for byte.\n* -text -filter -ident -working-tree-encoding\n'

/** For a mirror in a git work tree: stops git from converting its files, and names those that git would leave out. */
export async function prepareForGit(root: string, manifest: Manifest, notify: Notify): Promise<void> {
  const attributes = join(root, '.gitattributes')
  if (!lstatIfPresent(attributes)) writeAtomically(attributes, ATTRIBUTES, {mode: 0o644, durable: false})
  const git = findProgram('git')
  if (!git) return
  const list = ['-c', 'core.fsmonitor=false', 'ls-files', '-z', '--others', '--ignored', '--exclude-standard']
  const ignored = new Set((await runProgram(git, list, {cwd: root})).stdout.toString().split('\0'))
  const places = manifest.entries.map(storedPathOf)
  // Where the whole mirror is ignored, nobody means to commit it.
  if ([...ignored].some((place) => place.endsWith('/manifest.jsonl') && place.startsWith('_refresh/'))) return
  for (const place of places.filter((place) => ignored.has(place))) {
    notify({
      level: 'warning',
      path: join(root, place),
      message: 'git ignores this copy, so a clone of the repository would lack it',
      fix: 'To commit it anyway, use `git add --force` on it.',
    })
  }
}
