import {join} from 'node:path'
import fc from 'fast-check'
import {expect} from 'vitest'
import {removeTree} from '../../src/system/disk.js'
import {compileRules} from '../../src/walker/compile-rules.js'
import {walk} from '../../src/walker/walk.js'
import {exec, scratchDisk} from './needs.js'
import {writeTree} from './tree.js'

const IDENTITY = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'protocol.file.allow=always']

export const git = (cwd, ...args) => exec('git', [...IDENTITY, ...args], {cwd})

/** The files outside `.git` that these rules keep, and what was said. */
export async function keptBy(root, specs = [{gitignored: true, action: 'exclude'}]) {
  const notices = []
  const rules = await compileRules(specs, root, (notice) => notices.push(notice))
  const {items} = await walk(root, {rules})
  const files = items.filter((item) => item.type !== 'directory' && !/(^|\/)\.git(\/|$)/.test(item.relativePath))
  return {files: files.map((item) => item.relativePath).sort(), notices}
}

const folder = fc.array(fc.constantFrom('a', 'b', 'build', 'é [x]'), {maxLength: 3})
const inFolder = (name) => fc.tuple(folder, name).map((parts) => parts.flat().join('/'))
const file = inFolder(
  fc.constantFrom('x.log', 'y.txt', '.env', '#z', 'new\nline', scratchDisk.foldsCase ? 'W.LOG' : 'X.LOG'),
)
const pattern = fc
  .tuple(
    fc.constantFrom('', '', '!'),
    fc.constantFrom('', '', '/', '**/', 'a/', '*/'),
    fc.constantFrom('*', '*.log', 'a', 'b/', 'build', '*/', 'b/**', '[xy].*', '.*', '\\#z', 'é*', 'y.txt '),
  )
  .map((parts) => parts.join(''))
const patterns = fc.array(pattern, {maxLength: 3}).map((lines) => `${lines.join('\n')}\n`)
const repository = fc.record({
  files: fc.array(fc.tuple(file, fc.nat(5)), {minLength: 1, maxLength: 25, size: 'max'}),
  ignoreFiles: fc.array(fc.tuple(inFolder(fc.constant('.gitignore')), patterns), {maxLength: 4}),
  top: patterns,
  info: patterns,
})

/** Compares the rule with `git ls-files` on generated repositories, from the top and from a folder inside. */
export function agreesWithGit(world, parameters) {
  const root = world.path('repository')
  const property = fc.asyncProperty(repository, async ({files, ignoreFiles, top, info}) => {
    removeTree(root)
    git(world.root, 'init', '-q', '--template=', root)
    const contents = Object.fromEntries([...files.map(([path]) => [path, '']), ...ignoreFiles])
    writeTree(root, {...contents, '.gitignore': top, '.git/info/exclude': info})
    const tracked = files.filter(([, die]) => die === 0).map(([path]) => path)
    git(root, 'update-index', '--add', '--', ...tracked)
    const kept = git(root, 'ls-files', '-zco', '--exclude-standard').split('\0').slice(0, -1).sort()
    expect(await keptBy(root)).toEqual({files: kept, notices: []})

    const inner = files[0][0].replace(/[^/]*$/, '')
    const keptInside = kept.filter((path) => path.startsWith(inner)).map((path) => path.slice(inner.length))
    const below = await keptBy(join(root, inner, '.'))
    expect(below.files).toEqual(keptInside)
    expect(below.notices.filter(({message}) => !message.includes('ignores it'))).toEqual([])
  })
  return fc.assert(property, parameters)
}
