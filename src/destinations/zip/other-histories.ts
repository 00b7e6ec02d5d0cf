// A sync service's conflicted copies of a zip. Each service names them in its own way, but all start as the zip does.
import {basename, dirname, join, parse} from 'node:path'
import type {Manifest} from '../../manifest/entry.js'
import {namesIn} from '../../system/disk.js'
import {errorCode} from '../../system/errors.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {Backup} from '../destination.js'
import {describeStranded, isAncestor, strandedIn} from '../stranded.js'
import {Archive} from './archive.js'

/** Two first backups are of two series, as any two zips are, so only the name can tell that one is a conflicted copy. */
const CONFLICT_NAME = /conflict|^ \(?\d+\)?(?:\.\w+)?$/i

/** Undefined for whatever cannot be read as a backup of this label. */
async function manifestIn(path: string, label: string): Promise<Manifest | undefined> {
  let archive: Archive | undefined
  try {
    archive = await Archive.open(path)
    return await archive?.manifest(label)
  } catch (error) {
    if (errorCode(error) === undefined) throw error
    return undefined
  } finally {
    archive?.close()
  }
}

function namesBeside(path: string): string[] {
  const [own, {name: stem, ext}] = [basename(path), parse(path)]
  const isLike = (name: string): boolean => name !== own && name.startsWith(stem) && name.includes(ext, stem.length)
  try {
    return namesIn(dirname(path)).filter((name) => isLike(name) && !name.startsWith(`${own}.refresh-`))
  } catch (error) {
    if (errorCode(error) === 'EACCES') return []
    throw error
  }
}

export async function strandedBeside(path: string, label: string, latest: Manifest): Promise<Backup['stranded']> {
  const found: NonNullable<Backup['stranded']> = []
  for (const name of namesBeside(path).sort()) {
    const zip = join(dirname(path), name)
    const other = await manifestIn(zip, label)
    if (!other || isAncestor(other.header, latest.header)) continue
    const {series, id} = other.header
    const isRival = series === latest.header.series || CONFLICT_NAME.test(name.slice(parse(path).name.length))
    const stranded = isRival ? strandedIn(other, latest) : []
    if (stranded.length === 0) continue
    found.push({
      message: `${describeStranded(zip, other.header, stranded)}. Once you have what you want of them, delete that zip or move it to another folder.`,
      fix: `To get them: computer-refresh restore ${shellPath(zip)} --labels ${shellWord(label)} --to ~/stranded-${id}`,
    })
  }
  return found
}
