import fs from 'node:fs'
import {expect, test} from 'vitest'
import {DATA, MANIFEST, tamper, twoLaptops} from '../support/laptops.js'
import {needsPermissions} from '../support/needs.js'
import {filesIn} from '../support/tree.js'

const modeOf = (path) => (fs.lstatSync(path).mode & 0o777).toString(8)
const underUmask = (mask) => ({wrapper: ['sh', '-c', `umask ${mask}; exec "$@"`, 'sh']})

test('modes come from the manifest, for implied parents too, whatever the copies and the umask say', async () => {
  const {world, old, next} = twoLaptops({
    mappings: [{from: '~', to: 'home', files: ['bin/x', '.ssh/config', '.gnupg/gpg.conf']}],
  })
  old.write({
    'bin/x': {mode: 0o755},
    'bin/': {mode: 0o775},
    '.ssh/config': {mode: 0o600},
    '.ssh/': {mode: 0o700},
    '.gnupg/gpg.conf': {mode: 0o600},
    '.gnupg/': {mode: 0o700},
  })
  await old.ok(['backup'], underUmask('000'))
  expect(['bk/home/.ssh', 'bk/home/.ssh/config', MANIFEST].map((path) => modeOf(world.path(path)))).toEqual([
    '700',
    '600',
    '600',
  ])
  for (const path of filesIn(world.path('bk'))) fs.chmodSync(world.path('bk', path), 0o666)
  next.write({'.gnupg/': {mode: 0o755}, './': {mode: 0o750}})
  await next.ok(['restore'], underUmask('002'))
  const paths = ['.', 'bin', 'bin/x', '.ssh', '.ssh/config', '.gnupg']
  expect(paths.map((path) => modeOf(next.path(path)))).toEqual(['750', '775', '755', '700', '600', '700'])
  expect(modeOf(next.state)).toBe('700')
})

test('a differing file is replaced and named; identical ones are left alone; --keep-existing only adds', async () => {
  const {old, next} = twoLaptops()
  old.write({
    'data/differs': 'old\nshared\n',
    'data/same': {content: 'same', mtime: 1e9},
    'data/mode': {content: 'm', mode: 0o700},
    'data/new': 'new',
  })
  await old.ok(['backup'])
  next.write({
    'data/differs': 'mine\nshared\n',
    'data/same': {content: 'same', mtime: 1e9},
    'data/mode': 'm',
    'data/extra': 'extra',
  })
  const before = next.tree()
  const {ino, ctimeMs} = fs.statSync(next.path('data/same'))

  const dryRun = await next.ok(['restore', '--dry-run'])
  expect(dryRun.stdout).toContain(
    '--- ~/data/differs (here)\n+++ ~/data/differs (backup)\n@@ -1,2 +1,2 @@\n-mine\n+old\n shared\n',
  )
  expect((await next.exits(3, ['status', '--diff'])).stdout).toContain('-mine\n+old\n')
  expect(next.tree()).toEqual(before)

  expect((await next.ok(['restore', '--keep-existing'])).stdout).toMatch(/kept +~\/data\/differs/)
  expect(next.tree()).toMatchObject({
    'data/differs': before['data/differs'],
    'data/mode': before['data/mode'],
    'data/new': old.tree()['data/new'],
  })
  expect((await next.ok(['restore'])).stdout).toMatch(/replaced +~\/data\/differs/)
  expect(next.tree()).toEqual({...old.tree(), 'data/extra': before['data/extra']})
  expect(fs.statSync(next.path('data/same'))).toMatchObject({ino, ctimeMs})
  expect((await next.ok(['restore', '--json'])).json()).not.toHaveProperty('undoId')

  expect((await next.ok(['undo', '--list', '--json'])).json().restores).toMatchObject([{replaced: 1}, {created: 1}])
  await next.ok(['undo'])
  await next.ok(['undo'])
  expect(next.tree()).toEqual(before)
  expect((await next.exits(1, ['undo'])).stderr).toContain('no restore to undo')
  await next.exits(2, ['restore', '--overwrite', '--keep-existing'])
})

test('any type replaces any other, nothing is written through a link, and undo returns each', async (context) => {
  needsPermissions(context)
  const {world, old, next} = twoLaptops()
  const kinds = (name, mark) => ({
    file: {[name]: {content: mark, mode: 0o444}},
    folder: {[`${name}/inner`]: {content: mark, mode: 0o444}, [`${name}/`]: {mode: 0o555}},
    link: {[name]: {link: world.path(`outside-${mark}`)}},
  })
  world.write({'outside-next/inner': 'untouched'})
  for (const saved of ['file', 'folder', 'link']) {
    for (const present of ['file', 'folder', 'link']) {
      old.write(kinds(`data/${saved}-over-${present}`, 'old')[saved])
      next.write(kinds(`data/${saved}-over-${present}`, 'next')[present])
    }
  }
  next.write({'data/': {mode: 0o500}})
  const before = next.tree()
  await old.ok(['backup'])
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
  expect(world.read('outside-next/inner')).toBe('untouched')
  await next.ok(['undo'])
  expect(next.tree()).toEqual(before)
})

test('undo keeps and names what was edited since, and says where the earlier version is', async () => {
  const {old, next} = twoLaptops()
  old.write({'data/edited': 'old', 'data/sub/created': 'old', 'data/plain': 'old', 'data/moved/file': 'old'})
  await old.hasBackedUp()
  next.write({'data/edited': 'first'})
  await next.ok(['restore'])
  fs.renameSync(next.path('data/moved'), next.path('dotfiles'))
  next.write({'data/edited': 'new', 'data/sub/mine': 'mine', 'data/moved': {link: '../dotfiles'}})
  const {stderr} = await next.exits(3, ['undo'])
  expect(filesIn(next.root)).toEqual(['data/edited', 'data/sub/mine', 'dotfiles/file'])
  expect(next.read('data/edited')).toBe('new')
  const [, kept] = /~\/data\/edited: kept, .* the version from before is (.*)/.exec(stderr)
  expect(fs.readFileSync(kept, 'utf8')).toBe('first')
})

test('old journals expire', async () => {
  const {old, next} = twoLaptops()
  old.write({'data/a': 'a'})
  await old.hasBackedUp()
  const {undoId} = (await next.ok(['restore', '--json'])).json()
  fs.utimesSync(`${next.state}/undo/${undoId}/journal.jsonl`, 1e9, 1e9)
  await next.exits(2, ['undo', undoId])
  expect(fs.readdirSync(`${next.state}/undo`)).toEqual([])
  expect(next.read('data/a')).toBe('a')
})

test('globs select by name, stored path or place, and app-config comes only when asked for', async () => {
  const {old, next} = twoLaptops({
    mappings: [{from: '~/data', to: 'stored'}],
    'app-config': {from: '~/src', to: 'projects', files: {include: ['.env']}},
  })
  old.write({'data/a.md': '', 'data/x/b.md': '', 'data/y/c': '', 'data/z/d': '', 'data/other': '', 'src/app/.env': 'e'})
  await old.hasBackedUp()
  expect((await next.ok(['search', 'refresh.yml', '*.md'])).stdout).toMatch(
    /^main .* stored\/a.md\nmain .* stored\/x\/b.md\n$/,
  )
  const {stderr} = await next.exits(3, ['restore', 'refresh.yml', '*.md', 'stored/y', next.path('data/z/'), '.env'])
  expect(stderr).toMatch(/nothing to restore matches .env\n.*--app-config/)
  expect(filesIn(next.root)).toEqual(['data/a.md', 'data/x/b.md', 'data/y/c', 'data/z/d'])
  await next.exits(1, ['backup'])
  expect((await next.ok(['restore'])).stderr).toMatch(/1 app-config file\n.*restore --app-config/)
  expect(next.has('src')).toBe(false)
  await next.ok(['restore', '--app-config'])
  expect(next.read('src/app/.env')).toBe('e')
})

test('another user name: links and sources move at path boundaries, and text only on request', async () => {
  const {world, configure, old, next} = twoLaptops()
  configure({mappings: [{from: old.path('data'), to: 'data'}]})
  const text = (home) => `path = ${home}/x\nPATH=/bin:${home}\nother = ${old.root}-old ${old.root}my /mnt${old.root}\n`
  old.write({
    'data/.gitconfig': text(old.root),
    'data/binary': `\0${old.root}/x`,
    'data/inside': {link: old.path('data/.gitconfig')},
    'data/beside': {link: `${old.root}-old/x`},
  })
  await old.hasBackedUp()
  next.write({'data/inside': {link: 'dangling'}})
  const first = await next.ok(['restore'])
  expect(first.stderr).toContain("in the old machine's home, so it becomes ~/data")
  expect(first.stdout).toContain(`1 file mentions the old home, ${old.root}:\n    ~/data/.gitconfig\n`)
  expect(next.tree('data')).toMatchObject({
    inside: `link ${next.path('data/.gitconfig')}`,
    beside: `link ${old.root}-old/x`,
  })
  expect(next.read('data/.gitconfig')).toBe(text(old.root))

  const before = next.tree()
  await next.ok(['restore', '--rewrite-home'])
  expect([next.read('data/.gitconfig'), next.read('data/binary')]).toEqual([text(next.root), old.read('data/binary')])
  expect((await next.ok(['restore', '--json'])).json().labels[0].changes).toEqual([])
  await next.ok(['undo'])
  expect(next.tree()).toEqual(before)

  next.write({'data/added': 'here'})
  await next.ok(['backup'])
  expect(world.read('bk/data/added')).toBe('here')
})

test('a folder written by the older tool restores by its mappings, and its script is not run', async () => {
  const {world, next} = twoLaptops({
    mappings: [
      {from: '~', to: 'home', files: ['.zshrc', '.config/app']},
      {from: '~/.m2', to: 'home/.m2', pattern: '*.xml'},
      DATA,
    ],
  })
  world.write({
    'bk/home/.zshrc': 'z',
    'bk/home/.config/app/rc': 'rc',
    'bk/home/.m2/settings.xml': 's',
    'bk/data/bin/tool': {content: 't', mode: 0o755},
    'bk/applications.txt': 'a listing',
    'bk/links.sh': `touch ${world.path('ran')}`,
  })
  expect((await next.ok(['restore'])).stderr).toMatch(/has no manifest[\s\S]*links.sh is not run/)
  expect(filesIn(next.root)).toEqual(['.config/app/rc', '.m2/settings.xml', '.zshrc', 'data/bin/tool'])
  expect([modeOf(next.path('data/bin/tool')), world.has('ran')]).toEqual(['755', false])
  expect((await next.ok(['backup'])).stderr).not.toMatch(/data.*moved aside/)
})

test('without the YAML file, the saved config is shown and needs consent', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/a': 'a'})
  await old.hasBackedUp()
  await old.ok(['backup', '--zip', 'all.zip'])
  world.write({'refresh.yml': null})
  expect((await next.exits(1, ['restore', 'bk'])).stderr).toMatch(/would write to:\n +~\/data\/\n.*--yes/)
  expect(next.tree()).toEqual({})
  await next.ok(['restore', 'bk', '--yes'])
  expect(next.tree()).toEqual(old.tree())
  await next.ok(['restore', 'all.zip', '--to', 'out'])
  expect(world.read('out/data/a')).toBe('a')
})

test('an edited copy is installed only with --no-verify, and undoably', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/a': 'saved', 'data/.hidden': 'h'})
  await old.hasBackedUp()
  world.write({'bk/data/a': 'edited on purpose', 'bk/data/.hidden': null})
  next.write({'data/a/mine': 'a folder in the way'})
  const before = next.tree('data')
  expect((await next.exits(3, ['restore'])).stderr).toMatch(
    /data\/a: not restored: its content differs[\s\S]*\.hidden: not restored: its copy is missing/,
  )
  expect(next.tree('data')).toEqual(before)
  await next.exits(3, ['restore', '--no-verify'])
  expect(next.read('data/a')).toBe('edited on purpose')
  await next.ok(['undo'])
  expect(next.tree('data')).toEqual(before)
})

test('a copy whose name changed its Unicode form is still found, and no backup at all is an error', async () => {
  const {world, old, next} = twoLaptops()
  expect((await next.exits(1, ['restore'])).stderr).toMatch(/no finished backup of "main"[\s\S]*drive connected/)
  old.write({'data/caf\u00e9/men\u00fc': 'm'})
  await old.ok(['backup'])
  fs.renameSync(world.path('bk/data/caf\u00e9/men\u00fc'), world.path('bk/data/caf\u00e9/menu\u0308'))
  fs.renameSync(world.path('bk/data/caf\u00e9'), world.path('bk/data/cafe\u0301'))
  tamper(world, (_, header) => Object.assign(header.machine, {arch: 'vax'}))
  expect((await next.ok(['restore'])).stderr).toMatch(/made on \w+ vax/)
  expect(next.tree()).toEqual(old.tree())
})
