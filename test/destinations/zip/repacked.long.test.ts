// What other programs make of a zip.
import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {beforeEach, expect, test} from 'vitest'
import {DATA, twoLaptops} from '../../support/laptops.js'
import {exec, needsPrograms} from '../../support/needs.js'

beforeEach((context) => needsPrograms(context, 'unzip', 'zip', 'python3'))

const destination = {type: 'zip', path: 'backup.zip'}

async function backedUp() {
  const {world, old} = twoLaptops()
  world.config({
    main: {destination, mappings: [DATA]},
    'my keys': {destination: {...destination}, mappings: [{from: '~/.ssh', to: '.ssh'}]},
  })
  old.write({
    'data/caf\u00e9/r\u00e9sum\u00e9': {content: 'accents', mode: 0o751, mtime: 1_000_000_000.5},
    'data/back\\slash': 'under a stand-in',
    'data/hollow/': {mode: 0o710},
    'data/link': {link: 'hollow'},
    'data/old/main/_refresh/manifest.jsonl': 'of an earlier zip',
    '.ssh/deep/key': 'secret',
    '.ssh/deep/': {mode: 0o750},
    '.ssh/': {mode: 0o700},
  })
  await old.hasBackedUp()
  const run = (command) => exec('sh', ['-c', command], {cwd: world.root, env: {...process.env, LC_ALL: 'C.UTF-8'}})
  let count = 0
  async function restored(...args) {
    const blank = world.machine(`blank${count++}`)
    await blank.ok(['restore', ...args, '--yes'])
    return blank.tree()
  }
  return {world, old, run, restored}
}

/** Packs backup.zip again as again.zip, with each `name` as this Python expression gives it. */
function repack(world, expression) {
  const script = `import zipfile, unicodedata
old = zipfile.ZipFile('backup.zip')
with zipfile.ZipFile('again.zip', 'w', zipfile.ZIP_DEFLATED) as new:
  for name in old.namelist():
    if not name.endswith('/'): new.writestr(${expression}, old.read(name))
  new.writestr('__MACOSX/laptop/main/_refresh/._manifest.jsonl', 'x')`
  exec('python3', ['-c', script], {cwd: world.root})
}

test('unzip gives folders their modes, after a second backup too', async () => {
  const {world, old, run} = await backedUp()
  await old.write({'.ssh/new': 'new'}).ok(['backup'])
  run('umask 022; unzip -q backup.zip -d out')
  const modeOf = (path) => fs.statSync(world.path('out/my%20keys', path)).mode & 0o777
  expect(['', '.ssh', '.ssh/deep'].map(modeOf)).toEqual([0o700, 0o700, 0o750])
})

test('an unpacked zip is restored and verified, whole or one label, and never written to', async () => {
  const {world, old, run, restored} = await backedUp()
  run('unzip -q backup.zip -d out && rm backup.zip')
  expect(await restored('out')).toEqual(old.tree())
  await old.ok(['verify', 'out'])
  world.config({main: {destination: './out', mappings: [DATA]}})
  expect(await restored()).toEqual(old.tree('', {skip: ['.ssh']}))
  const before = world.tree('out')
  expect((await old.write({'data/new': 'new'}).exits(1, ['backup'])).stderr).toContain('is an unpacked zip')
  expect(world.tree('out')).toEqual(before)

  run('mv out/my%20keys "keys 2"')
  expect(await restored('keys 2')).toEqual(old.tree('', {skip: ['data']}))
  world.write({'keys 2/.ssh/deep/key': 'SECRET'})
  expect((await world.machine('last').exits(3, ['restore', 'keys 2', '--yes'])).stderr).toContain('deep/key')
})

test.for([
  "'laptop/' + name",
  "'./' + name",
  "unicodedata.normalize('NFD', name)",
  "unicodedata.normalize('NFD', './Dépôt/laptop/' + name)",
  "('laptop/' + name).replace('/', chr(92))",
])('a zip that was packed again as %s is restored', async (expression) => {
  const {world, old, restored} = await backedUp()
  repack(world, expression)
  expect(await restored('again.zip')).toEqual(old.tree())
})

test('one that zip has wrapped is restored but not written to, and two in one are not guessed between', async () => {
  const {world, old, run, restored} = await backedUp()
  run('unzip -q backup.zip -d laptop && rm backup.zip && zip -qr backup.zip laptop')
  expect(await restored()).toEqual(old.tree())
  const before = fs.readFileSync(world.path('backup.zip'))
  old.write({'data/new': 'new'})
  expect((await old.exits(1, ['backup'])).stderr).toContain('packed again')
  fs.writeFileSync(world.path('copy.zip'), before)
  expect((await old.exits(1, ['backup', '--zip', 'copy.zip'])).stderr).toContain('packed again')
  for (const name of ['backup.zip', 'copy.zip']) expect(fs.readFileSync(world.path(name)).equals(before)).toBe(true)
  run('cp -R laptop desktop && zip -qr both.zip laptop desktop')
  expect((await old.exits(1, ['restore', 'both.zip'])).stderr).toContain('in laptop/ and desktop/')
})

test('a backup goes on from one whose names were only decomposed', async () => {
  const {world, old, run, restored} = await backedUp()
  repack(world, "unicodedata.normalize('NFD', name)")
  run('mv again.zip backup.zip')
  await old.write({'data/new': 'new'}).ok(['backup'])
  expect(await restored()).toEqual(old.tree())
})

test('the advice on a zip that is cut short salvages its files, with a zip among them', async (context) => {
  needsPrograms(context, 'bsdtar')
  const {world, old} = twoLaptops({destination})
  world.write({inner: randomBytes(50_000)})
  old.write({'data/large': randomBytes(5 << 20), 'data/small': 'small'})
  exec('zip', ['-q', old.path('data/inner.zip'), 'inner'], {cwd: world.root})
  await old.hasBackedUp()
  const zip = fs.readFileSync(world.path('backup.zip'))
  fs.truncateSync(world.path('backup.zip'), zip.indexOf('main/_refresh/manifest.jsonl') + 60)
  const [advice] = /mkdir salvaged.*/.exec((await old.exits(1, ['restore'])).stderr)
  // It ends with a complaint about the cut.
  exec('sh', ['-c', `${advice}; true`], {cwd: world.root})
  for (const name of ['large', 'small', 'inner.zip']) {
    const salvaged = fs.readFileSync(world.path('salvaged/main/data', name))
    expect(salvaged.equals(fs.readFileSync(old.path('data', name))), name).toBe(true)
  }
})
