import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {hostname} from 'node:os'
import {beforeEach, expect, test} from 'vitest'
import {namesIn} from '../../../src/system/disk.js'
import {exec, needsPrograms} from '../../support/needs.js'
import {cutShortAfter, outsideOwnFolder, remoteMirror} from '../../support/rclone-mirror.js'
import {filesIn} from '../../support/tree.js'
import {until} from '../../support/world.js'

beforeEach((context) => needsPrograms(context, 'rclone'))

test('it is laid out as a folder mirror is, and the two can take turns', async () => {
  const {world, home, label, saved} = await remoteMirror()
  home.write({'files/a': 'one', 'files/empty/': {}, 'files/link': {link: 'a'}})
  world.config({main: label, twin: {...label, destination: 'folder'}})
  await home.ok(['backup'])
  expect(Object.keys(world.tree('remote')).join()).toBe(
    Object.keys(world.tree('folder')).join().replaceAll('twin', 'main'),
  )

  world.config({main: {...label, destination: 'remote'}})
  await home.write({'files/a': 'two'}).ok(['backup'])
  expect(await saved()).toEqual({'files/a': 'two'})
})

test('on an object store: any name is held, nothing is written twice, and a lost copy is made again', async () => {
  const {home, b2, backUp, shown, saved} = await remoteMirror('object store')
  const names = [
    'a b+c%20',
    'new\nline',
    'caf\udce9',
    'Case',
    'case',
    '\u00e9',
    'e\u0301',
    '␊／‛',
    '．',
    'a\\b?#',
    '.DS_Store',
    '-x [1]',
  ]
  const files = Object.fromEntries(names.map((name, index) => [`files/${name}/${name}`, String(index)]))
  home.write(files)
  expect(await backUp()).toMatchObject({stored: {files: names.length}})
  expect(await saved()).toEqual(files)
  expect(b2.files.size).toBe(Object.keys(shown()).length)

  b2.uploadedBytes = 0
  await backUp()
  expect(b2.uploadedBytes).toBe(0)
  b2.files.delete(b2.visible().find((file) => file.fileName.endsWith('-x [1]')).fileId)
  expect(await backUp()).toMatchObject({stored: {files: 1}})
  expect(await saved()).toEqual(files)
})

test('old versions stay for keep-days', async () => {
  const {world, home, label, backUp, shown} = await remoteMirror()
  home.write({'files/a': 'old'})
  await backUp()
  home.write({'files/a': 'new'})
  await backUp()
  expect(shown()['_refresh/previous/files/a']).toBe('old')
  world.config({main: {...label, 'keep-days': 0}})
  await backUp()
  expect(world.has('remote/_refresh/previous')).toBe(false)
})

test('files and links in the way are moved aside and never followed; others are left alone', async () => {
  const {world, home, backUp, shown} = await remoteMirror()
  const files = {'files/a': 'ours', 'files/b': 'same', 'files/c': 'a file', 'files/d/e': 'inside'}
  home.write(files)
  world.write({
    'outside/': {},
    'remote/files/a': 'them',
    'remote/files/b': 'same',
    'remote/files/c/x': 'in a folder',
    'remote/files/d': {link: world.path('outside')},
    'remote/files/other': 'not ours',
  })
  const {notices} = await backUp()
  expect(notices.map((notice) => notice.path.slice(-1))).toEqual(['a', 'c', 'd'])
  expect(outsideOwnFolder(shown())).toEqual({...files, 'files/other': 'not ours'})
  expect(filesIn(world.path('remote/_refresh/displaced')).map((path) => path.slice(path.indexOf('/') + 1))).toEqual([
    'files/a',
    'files/c/x',
  ])
  expect(world.tree('outside')).toEqual({})
})

test('a writer keeps others out, and does not commit once its lock is taken', async () => {
  const {world, home, open, backUp} = await remoteMirror()
  home.write({'files/a': 'a'})
  await backUp()
  const [first, second] = [await open(), await open()]
  world.cleanUps.push(first.close, second.close)
  const base = await first.read()
  const writer = await first.begin(base)
  await expect(second.begin(base)).rejects.toMatchObject({code: 'LOCKED'})

  const silent = {content: JSON.stringify({host: `not-${hostname()}`, pid: 1}), mtime: Date.now() / 1000 - 700}
  world.write({'remote/_refresh/locks': null, 'remote/_refresh/locks/asleep.lock': silent})
  home.write({'files/a': 'newer'})
  expect(await backUp()).toMatchObject({stored: {files: 1}})
  await writer.store([], {})
  await expect(writer.commit({manifest: base.manifest, linksScript: () => ''})).rejects.toMatchObject({
    code: 'LOCK_LOST',
  })
  await writer.close()
  await expect(second.begin(base)).rejects.toMatchObject({code: 'OVERTAKEN'})
})

test('a backup cut short between its commit and its last move is read whole, and finished by the next', async () => {
  expect(await cutShortAfter('folder', 8)).toBe('new')
})

test.for(['SIGINT', 'SIGKILL'])(
  '%s during an upload ends rclone too, and the last backup stands',
  async (signal, context) => {
    needsPrograms(context, 'pgrep', 'ps')
    const {world, home, label, backUp, shown, saved} = await remoteMirror()
    home.write({'files/a': 'old'})
    await backUp()
    const before = shown()
    home.write({'files/a': 'new'.repeat(2e6)})
    world.config({main: {...label, destination: {...label.destination, limit: '50KB/s'}}})
    const {child, done} = home.start(['backup'])
    const folder = world.path('remote/_refresh/labels/main')
    await until(() => fs.readdirSync(folder).some((name) => namesIn(`${folder}/${name}/files`).length > 0))
    const rclone = exec('pgrep', ['-P', String(child.pid), 'rclone']).trim()
    child.kill(signal)
    expect((await done).code).toBe(signal === 'SIGINT' ? 130 : null)
    await until(() => /^(Z|$)/.test(spawnSync('ps', ['-o', 'stat=', '-p', rclone], {encoding: 'utf8'}).stdout.trim()))
    const settled = Object.entries(shown()).filter(([path]) => !path.includes('/incoming-'))
    if (signal === 'SIGINT') expect(Object.fromEntries(settled)).toEqual(before)
    expect(await saved()).toEqual({'files/a': 'old'})
    world.config({main: label})
    expect(await backUp()).toMatchObject({stored: {files: 1}})
    expect(Object.keys(shown()).filter((path) => /incoming|locks/.test(path))).toEqual([])
  },
)
