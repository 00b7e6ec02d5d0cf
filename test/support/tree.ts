import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {dirname, join} from 'node:path'
import {namesIn, readLink, removeTree} from '../../src/system/disk.js'
import {osPath} from '../../src/system/names.js'

/**
 * Writes a tree from a literal. A value is a file's content, `{content, mode, mtime}`, `{link}`, or null to remove the
 * path. A name ending in `/` is a folder, with `{mode, mtime}` or `{}`. Times are in seconds.
 */
export function writeTree(root, tree) {
  const folders = []
  for (const [name, value] of Object.entries<object | string | null>(tree)) {
    const path = join(root, name).replace(/\/$/, '')
    if (value === null) {
      removeTree(path)
      continue
    }
    const item = typeof value === 'string' || Buffer.isBuffer(value) ? {content: value} : value
    fs.mkdirSync(osPath(name.endsWith('/') ? path : dirname(path)), {recursive: true})
    if (name.endsWith('/')) folders.unshift([path, item])
    else if ('link' in item) fs.symlinkSync(osPath(item.link), osPath(path))
    else {
      fs.writeFileSync(osPath(path), item.content ?? '')
      setDetails(path, item)
    }
  }
  for (const [path, item] of folders) setDetails(path, item)
}

function setDetails(path, {mode, mtime}) {
  if (mtime !== undefined) fs.utimesSync(osPath(path), String(mtime), String(mtime))
  if (mode !== undefined) fs.chmodSync(osPath(path), mode)
}

/** Every path under `root` with its type, mode, mtime (to the microsecond) and content, for comparing two trees. */
export function describeTree(root, {times = true, skip = []} = {}) {
  const tree = {}
  const visit = (folder) => {
    for (const name of namesIn(join(root, folder)).sort()) {
      const relative = join(folder, name)
      if (skip.includes(relative)) continue
      const path = osPath(join(root, relative))
      const stats = fs.lstatSync(path)
      const time = times ? ` ${Math.round(stats.mtimeMs * 1000)}` : ''
      const details = `${(stats.mode & 0o7777).toString(8)}${time}`
      if (stats.isSymbolicLink()) tree[relative] = `link ${readLink(join(root, relative))}`
      else if (stats.isFile())
        tree[relative] = `file ${details} ${createHash('sha1').update(fs.readFileSync(path)).digest('hex')}`
      else tree[relative] = `${stats.isDirectory() ? 'folder' : 'special'} ${details}`
      if (stats.isDirectory()) visit(relative)
    }
  }
  visit('')
  return tree
}

export function filesIn(root) {
  return Object.entries<string>(describeTree(root)).flatMap(([path, about]) => (about.startsWith('file') ? [path] : []))
}
