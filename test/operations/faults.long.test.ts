import {spawn} from 'node:child_process'
import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {signalAt, survivesKills} from '../support/kills.js'
import {AWKWARD_NAMES, twoLaptops} from '../support/laptops.js'
import {mountExfat, mountSmallDisk, withDiskSizesHidden} from '../support/mounts.js'
import {exec} from '../support/needs.js'
import {filesIn} from '../support/tree.js'
import {vaultWorld} from '../support/vault.js'
import {until} from '../support/world.js'

const many = (mark) => Object.fromEntries(Array.from({length: 600}, (_, index) => [`data/${index}`, mark]))

test.for([1, 2])('kills in a row lose nothing (seed %i)', async (seed) => {
  expect(await survivesKills(seed, 2)).toBeGreaterThan(0)
})

test('Ctrl-C stops a backup and a restore cleanly', async () => {
  const {world, old, next} = twoLaptops()
  old.write(many('first'))
  await old.hasBackedUp()
  const stored = filesIn(world.path('bk'))
  old.write(many('second'))
  expect((await old.exits(130, ['backup'], signalAt(100, 'SIGINT'))).stderr).toMatch(/Interrupted\.\n/)
  const settled = filesIn(world.path('bk')).filter((path) => !path.includes('/incoming-'))
  expect([settled, world.read('bk/data/1')]).toEqual([stored, 'first'])
  await next.exits(130, ['restore'], signalAt(100, 'SIGINT'))
  expect(filesIn(next.root).filter((path) => !/^data\/\d+$/.test(path))).toEqual([])
  await next.ok(['undo'])
  expect(next.tree()).toEqual({})
})

test('a file too large for the destination is named, and its old copy stays good', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/big': 'small at first', 'data/other': 'a'})
  await old.hasBackedUp()
  old.write({'data/big': randomBytes(6 << 20), 'data/other': 'b'})
  const {stderr} = await old.exits(3, ['backup'], {wrapper: ['sh', '-c', 'ulimit -f 1024; exec "$@"', 'sh']})
  expect(stderr).toMatch(/data\/big: not saved \(the destination cannot hold it/)
  expect([world.read('bk/data/big'), world.read('bk/data/other')]).toEqual(['small at first', 'b'])
  await old.ok(['verify'])
})

test('a full disk leaves the backup, or the home, as it was', async (context) => {
  const {world, configure, old, next} = twoLaptops({destination: './small/bk'})
  mountSmallDisk(context, world, world.path('small'), '1m')
  mountSmallDisk(context, world, next.root, '1m')
  const unwarned = withDiskSizesHidden(world)
  old.write({'data/a': 'first', 'data/z': 'first'})
  await old.ok(['backup'])
  const stored = world.tree('small/bk', {times: false})
  old.write({'data/a': 'second', 'data/new/b': 'b', 'data/z': randomBytes(2 << 20)})
  expect((await old.exits(1, ['backup'], unwarned)).stderr).toMatch(/is full\. Its last backup is intact/)
  expect(world.tree('small/bk', {times: false})).toEqual(stored)

  configure({})
  await old.ok(['backup'])
  next.write({'data/a': 'mine', 'data/z': 'mine'})
  const before = next.tree()
  expect((await next.exits(1, ['restore'], unwarned)).stderr).toMatch(
    /The disk is full: .*data\/z[\s\S]*everything is as it was/,
  )
  expect(next.tree()).toEqual(before)
})

test("a disk that fills part way through a vault's large file is left as it was", async (context) => {
  const {world, old, machine} = await vaultWorld()
  await old.write({'data/large': randomBytes(9 << 20)}).backup()
  const next = machine()
  mountSmallDisk(context, world, next.root, '4m')
  next.write({'data/large': 'mine'})
  const before = next.tree('data')
  expect((await next.exits(1, ['restore'], withDiskSizesHidden(world))).stderr).toMatch(
    /The disk is full: .*data\/large[\s\S]*everything is as it was/,
  )
  expect(next.tree('data')).toEqual(before)
})

const awkwardTree = {
  ...Object.fromEntries(AWKWARD_NAMES.map((name, index) => [`data/${name}`, `content ${index}`])),
  'data/Test/a': 'a',
  'data/test/b': 'b',
  'data/dir /x': {content: 'x', mode: 0o751, mtime: 1_000_000_001.5},
  'data/hollow/': {mode: 0o700},
  'data/link': {link: 'Test/a'},
  'data/A.MP4': 'film',
}

test('real exFAT as the destination: exact restore, no needless copying, safe renames', async (context) => {
  const {world, old, next} = twoLaptops({destination: './usb/bk'})
  mountExfat(context, world, world.path('usb'))
  old.write(awkwardTree)
  await old.ok(['backup'])
  expect(world.has('usb/bk/data/12%3A13 why%3F.log')).toBe(true)
  fs.renameSync(old.path('data/A.MP4'), old.path('data/A.mp4'))
  expect((await old.ok(['backup', '--json'])).json().labels[0].stored.files).toBe(1)
  expect(fs.readdirSync(world.path('usb/bk/data'))).toContain('A.mp4')
  expect((await old.ok(['backup', '--json'])).json().labels[0].changes).toEqual([])
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
})

test('real exFAT as the target: names that it takes for one are named, and neither overwrites the other', async (context) => {
  const {world, old, next} = twoLaptops()
  mountExfat(context, world, world.path('usb'))
  old.write({'data/Notes.txt': '1', 'data/notes.txt': '2', 'data/Test/a': 'a', 'data/test/a': 'b'})
  await old.ok(['backup'])
  for (const _ of [1, 2]) {
    const {stderr} = await next.exits(3, ['restore', '--to', 'usb'])
    expect(stderr).toMatch(
      /data\/notes.txt: .*cannot hold both it and .*data\/Notes.txt[\s\S]*data\/test: .*data\/Test/,
    )
    expect([world.read('usb/data/Notes.txt'), world.read('usb/data/Test/a')]).toEqual(['1', 'a'])
  }
})

test('a destination that goes through git commit and clone restores exactly and is not copied again', async () => {
  const {world, old, next} = twoLaptops()
  const git = (cwd, ...args) =>
    exec('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', '-c', 'core.autocrlf=true', ...args], {
      cwd,
      env: old.env,
    })
  world.write({'repo/refresh.yml': world.read('refresh.yml'), 'repo/.gitignore': '*.tmp\n'})
  old.write({
    ...awkwardTree,
    'data/p/.gitignore': '.env',
    'data/p/.env': 'e',
    'data/p/.gitattributes': '* text',
    'data/p/mixed': 'a\r\nb\n',
    'data/x.tmp': '',
  })
  git(old.path('data/p'), 'init', '-q')
  await old.ok(['backup', 'repo/refresh.yml'])
  git(world.path('repo'), 'init', '-q')
  expect((await old.ok(['backup', 'repo/refresh.yml'])).stderr).toContain('x.tmp: git ignores this copy')
  old.write({'data/x.tmp': null})
  await old.ok(['backup', 'repo/refresh.yml'])
  git(world.path('repo'), 'add', '-A')
  git(world.path('repo'), 'commit', '-qm', 'Back up')
  expect(git(world.path('repo'), 'ls-files')).not.toContain('previous')
  git(world.root, 'clone', '-q', 'repo', 'clone')

  await next.ok(['restore', 'clone/refresh.yml'])
  expect(next.tree()).toEqual(old.tree())
  expect((await next.ok(['backup', 'clone/refresh.yml', '--json'])).json().labels[0].stored.files).toBe(0)
})

test('files that change or vanish while they are read never spoil the backup', async () => {
  const {world, old} = twoLaptops()
  const size = 8 << 20
  old.write({'data/busy': Buffer.alloc(size, 'A')})
  const script = `const fs = require('fs'), fd = fs.openSync('busy', 'r+'), fills = ['A', 'B'].map((c) => Buffer.alloc(${size}, c))
    for (let n = 0; ; n++) { fs.writeFileSync('tmp.' + n, 'x'); fs.writeSync(fd, fills[n % 2], 0, ${size}, 0); fs.rmSync('tmp.' + (n - 1), {force: true}) }`
  const writer = spawn(process.execPath, ['-e', script], {cwd: old.path('data')})
  const stop = () => writer.kill('SIGKILL') && new Promise((ended) => writer.on('exit', ended))
  world.cleanUps.push(stop)
  await until(() => fs.readdirSync(old.path('data')).length > 1)
  const {notices} = (await old.run(['backup', '--json'])).json().labels[0]
  await stop()
  const problems = notices.filter((notice) => notice.level === 'problem' && !notice.path.includes('tmp.'))
  if (problems.length > 0)
    expect(problems).toMatchObject([{path: old.path('data/busy'), message: expect.stringContaining('kept changing')}])
  else expect(world.read('bk/data/busy')).toMatch(/^(A+B*|B+A*)$/)
  await old.ok(['verify'])
  await old.ok(['backup'])
  expect(world.tree('bk/data').busy).toBe(old.tree('data').busy)
})

test('a read that fails keeps the old copy: a cloud-only file is a problem, a vanished one a note', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/cloud': 'first', 'data/fleeting': 'first'})
  await old.hasBackedUp()
  old.write({'data/cloud': 'second', 'data/fleeting': 'second'})
  world.write({
    'shim.cjs': `const fs = require('fs'), open = fs.openSync
      fs.openSync = (path, ...rest) => {
        if (path === process.env.HOME + '/data/cloud') throw Object.assign(new Error('unknown'), {errno: -11, syscall: 'read'})
        if (path === process.env.HOME + '/data/fleeting') fs.rmSync(path)
        return open(path, ...rest)
      }`,
  })
  const {stderr} = await old.exits(3, ['backup'], {env: {NODE_OPTIONS: '--require ./shim.cjs'}})
  expect(stderr).toMatch(/problem: ~\/data\/cloud: .*not downloaded[\s\S]*note: ~\/data\/fleeting: it vanished/)
  expect(world.read('bk/data/cloud')).toBe('first')
})

test('with local state on another disk, what a restore replaced still comes back exactly', async (context) => {
  const {world, old, next} = twoLaptops()
  mountSmallDisk(context, world, next.env.XDG_STATE_HOME, '1m')
  old.write({'data/folder': 'old', 'data/file': 'old'})
  next.write({
    'data/folder/sub/a': {content: 'mine', mode: 0o400},
    'data/folder/link': {link: 'sub/a'},
    'data/file': 'mine',
  })
  const before = next.tree()
  await old.ok(['backup'])
  await next.ok(['restore'])
  expect(next.tree()).toEqual(old.tree())
  await next.ok(['undo'])
  expect(next.tree()).toEqual(before)
})
