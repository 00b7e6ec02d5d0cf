import {createHash} from 'node:crypto'
import fs from 'node:fs'
import {hostname} from 'node:os'
import {expect, test} from 'vitest'
import {thisProcess} from '../../src/system/processes.js'
import {DATA, MANIFEST, SPARE, tamper, twoLaptops} from '../support/laptops.js'
import {mountSmallDisk} from '../support/mounts.js'
import {filesIn} from '../support/tree.js'

test('a source that is suddenly empty or missing keeps its backup until --allow-empty', async () => {
  const {world, old} = twoLaptops({
    mappings: [DATA, {from: '~', to: 'home', files: ['ext', 'gone']}],
    listings: {apps: '~/data'},
  })
  old.write({'data/a': 'a', 'ext/sub/b': 'b', gone: 'g'})
  await old.hasBackedUp()
  old.write({data: null, ext: null, gone: null}).write({'data/.DS_Store': '', 'ext/sub/': {}})
  const {stderr} = await old.exits(3, ['backup'])
  for (const line of ['~/data: is now empty', '~/ext: is now empty', '~/gone: does not exist', '--allow-empty'])
    expect(stderr).toContain(line)
  expect(['data/a', 'home/ext/sub/b', 'home/gone', 'apps.txt'].map((path) => world.read(`bk/${path}`))).toEqual([
    'a',
    'b',
    'g',
    'a\n',
  ])
  await old.ok(['backup', '--allow-empty'])
  expect([world.has('bk/data/a'), world.read('bk/_refresh/previous/data/a')]).toEqual([false, 'a'])
})

test('a source that has lost nearly everything is guarded too, unless a rule did it', async () => {
  const {world, configure, old} = twoLaptops()
  old.write({'data/left': '', ...Object.fromEntries(Array.from({length: 30}, (_, index) => [`data/sub/${index}`, '']))})
  await old.hasBackedUp()
  old.write({'data/sub': null})
  expect((await old.exits(3, ['backup'])).stderr).toContain('went from 31 files to 1')
  expect(filesIn(world.path('bk/data'))).toHaveLength(31)

  await old.ok(['restore'])
  configure({exclude: ['sub']})
  await old.ok(['backup'])
  expect(filesIn(world.path('bk/data'))).toEqual(['left'])
})

test('a destination whose mount point is bare is refused; one that was deleted is made again', async () => {
  const {old} = twoLaptops({destination: '~/mnt/usb/bk'})
  old.write({'data/a': 'a', 'mnt/usb/': {}})
  await old.hasBackedUp()
  old.write({'mnt/usb/bk': null})
  await old.ok(['backup'])
  fs.renameSync(old.path('mnt/usb'), old.path('mnt/unplugged'))
  old.write({'mnt/usb/': {}})
  expect((await old.exits(1, ['backup'])).stderr).toMatch(/not to be mounted[\s\S]*--adopt/)
  expect(old.tree('mnt/usb')).toEqual({})
  await old.ok(['backup', '--adopt'])
})

test('real drives that are unmounted: a destination is refused, and a part of a source is kept', async (context) => {
  const {world, old} = twoLaptops({destination: './usb'})
  const unplugBackup = mountSmallDisk(context, world, world.path('usb'), '1m')
  const unplugSource = mountSmallDisk(context, world, old.path('data/ext'), '1m')
  old.write({'data/a': 'a', 'data/ext/b': 'b'})
  await old.ok(['backup'])
  unplugSource()
  expect((await old.exits(3, ['backup'])).stderr).toContain('~/data/ext: is now empty')
  expect(world.read('usb/data/ext/b')).toBe('b')
  unplugBackup()
  await old.exits(1, ['backup'])
  expect(world.tree('usb')).toEqual({})
})

test('--adopt takes a backup over, and keeps both what it replaces and what this machine never had', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/both': 'old', 'data/only-old': 'old'})
  await old.hasBackedUp()
  next.write({'data/both': 'next'})
  await next.ok(['restore', '--to', 'peek'])
  await next.exits(1, ['backup'])
  await next.ok(['backup', '--adopt'])
  await next.ok(['backup'])
  expect(['data/both', 'data/only-old', '_refresh/previous/data/both'].map((path) => world.read(`bk/${path}`))).toEqual(
    ['next', 'old', 'old'],
  )

  await next.ok(['restore'])
  next.write({'data/only-old': null})
  await next.ok(['backup'])
  expect(world.has('bk/data/only-old')).toBe(false)
})

test('a restore that was undone no longer counts as having moved in', async () => {
  const {old, next} = twoLaptops()
  old.write({'data/a': 'a'})
  await old.hasBackedUp()
  await next.ok(['restore'])
  await next.ok(['undo'])
  await next.exits(1, ['backup'])
})

test("a live run's lock stops another, and a dead run's does not", async () => {
  const {world, old} = twoLaptops()
  old.write({'data/a': 'a'})
  world.write({'bk/_refresh/locks/live.lock': JSON.stringify(thisProcess())})
  expect((await old.exits(1, ['backup'])).stderr).toContain(`process ${process.pid}`)
  world.write({
    'bk/_refresh/locks/live.lock': JSON.stringify({host: hostname(), pid: 2 ** 22 + 1}),
    'bk/_refresh/locks/asleep.lock': {content: JSON.stringify({host: 'elsewhere', pid: 1}), mtime: 1e9},
  })
  await old.ok(['backup'])
  expect(world.has('bk/_refresh/locks')).toBe(false)
})

test('runs that start together leave a whole backup', async () => {
  const {old, next} = twoLaptops()
  old.write(Object.fromEntries(Array.from({length: 300}, (_, index) => [`data/${index}`, `${index}`])))
  const results = await Promise.all([1, 2, 3].map(() => old.run(['backup'])))
  for (const {code, stderr} of results) if (code !== 0) expect(stderr).toContain('Another run')
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
})

const fileEntry = (path, more = {}) => ({
  path,
  type: 'file',
  origin: 0,
  mtime: 0,
  mode: '644',
  size: 4,
  sha256: createHash('sha256').update('evil').digest('hex'),
  ...more,
})

test('a manifest that names a path outside, or is of a newer format or cut short, is refused by name', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/a': 'a'})
  await old.hasBackedUp()
  const good = world.read(MANIFEST)
  const refusal = async (edit) => {
    world.write({[MANIFEST]: good})
    edit()
    return (await next.exits(1, ['restore'])).stderr
  }
  expect(await refusal(() => tamper(world, (entries) => entries.push(fileEntry('data/../../x'))))).toContain(
    '"data/../../x" could lead outside',
  )
  expect(
    await refusal(() => tamper(world, (entries) => entries.push(fileEntry('data/x', {standIn: '/etc/passwd'})))),
  ).toContain('could lead outside')
  expect(await refusal(() => world.write({[MANIFEST]: good.replace(/.*\n$/, ''), [SPARE]: null}))).toContain(
    'should list 2 entries',
  )
  expect(await refusal(() => tamper(world, (_, header) => Object.assign(header, {version: 3})))).toMatch(
    /manifest.jsonl is in manifest format version 3/,
  )
  await old.exits(1, ['backup'])
  expect(next.tree()).toEqual({})
})

test('a manifest can only supply names beneath the configured roots', async () => {
  const {world, old, next} = twoLaptops({mappings: [{from: '~', to: 'home', files: ['.zshrc', '.config/app', 'dir']}]})
  old.write({'.zshrc': 'z', '.config/app/rc': 'rc', 'dir/a': 'a'})
  await old.hasBackedUp()
  const link = (path) => ({path, type: 'symlink', origin: 0, mtime: 0, target: world.path('outside')})
  world.write({'outside/': {}, 'bk/home/.bashrc': 'evil', 'bk/home/dir/hole/x': 'evil', 'bk/x': 'evil'})
  tamper(world, (entries, header) => {
    header.origins.push({section: 'mappings', from: world.path('outside'), to: ''})
    Object.assign(
      entries.find((entry) => entry.path === 'home/.config'),
      link('home/.config'),
    )
    entries.push(
      fileEntry('home/.bashrc'),
      link('home/dir/hole'),
      fileEntry('home/dir/hole/x'),
      fileEntry('x', {origin: 1}),
    )
  })
  for (const _ of ['first', 'with the link in place']) {
    const {stderr} = await next.exits(3, ['restore'])
    for (const named of ['home/.bashrc', 'home/.config', '~/dir/hole', ' x: ']) expect(stderr).toContain(named)
    expect(world.tree('outside')).toEqual({})
    expect(filesIn(next.root)).toEqual(['.config/app/rc', '.zshrc', 'dir/a'])
  }
})

test('links planted in the destination lead no read or write out of it', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/sub/a': 'a', 'data/b': 'b', 'data/c': 'c'})
  await old.hasBackedUp()
  world.write({'outside/a': 'private', 'bk/data/sub': null, 'bk/data/b': null})
  world.write({'bk/data/sub': {link: world.path('outside')}, 'bk/data/b': {link: world.path('outside/a')}})
  await next.exits(3, ['restore', '--no-verify'])
  expect(filesIn(next.root)).toEqual(['data/c'])
  await old.ok(['backup'])
  expect([world.read('outside/a'), world.read('bk/data/sub/a'), world.read('bk/data/b')]).toEqual(['private', 'a', 'b'])

  world.write({'bk/_refresh/previous': {link: world.path('outside')}})
  old.write({'data/c': 'changed'})
  expect((await old.exits(1, ['backup'])).stderr).toContain('_refresh/previous should be a real folder')
  expect(Object.keys(world.tree('outside'))).toEqual(['a'])
})

test('nothing from a backup reaches the terminal as a control code', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/\x1b]0;x\x07': '\x1b[2J\n', 'data/\u009b2J\u202e': ''})
  await old.hasBackedUp()
  tamper(world, (_, header) => Object.assign(header.machine, {name: '\x1b[2J'}))
  next.write({'data/\x1b]0;x\x07': 'differs\r\n'})
  for (const args of [['restore', '--dry-run'], ['status', '--json'], ['backup'], ['search', 'refresh.yml', '*']]) {
    const {output} = await next.run(args)
    expect(output).toMatch(/\\(x|u00)1b/)
    expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u)
  }
})
