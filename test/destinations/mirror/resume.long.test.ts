// An interrupted backup goes on from what it had copied, and trusts none of that unread.

import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {join} from 'node:path'
import {expect, onTestFinished, test} from 'vitest'
import {backup} from '../../../src/index.js'
import {namesIn} from '../../../src/system/disk.js'
import {DATA, twoLaptops} from '../../support/laptops.js'
import {needsLinux, needsPermissions, needsPrograms} from '../../support/needs.js'
import {remoteMirror} from '../../support/rclone-mirror.js'
import {filesIn} from '../../support/tree.js'
import {projectRoot} from '../../support/world.js'

const signalAt = (call, signal) => ({
  env: {
    SIGNAL_AT: `${signal} ${call}`,
    NODE_OPTIONS: `--require ${join(projectRoot, 'test/support/signal-at-call.cjs')}`,
  },
})
const many = (text) =>
  Object.fromEntries(Array.from({length: 600}, (_, index) => [`data/${index % 7}/${index}`, text + index]))

function incomingIn(root, label = 'main') {
  const folder = `${root}/_refresh/labels/${label}`
  return `${folder}/${namesIn(folder).find((name) => name.startsWith('incoming-'))}`
}

/** A file that is written anew has another inode, as the old ones are held open. */
function inodesIn(folder) {
  const descriptors = filesIn(folder).map((path) => [path, fs.openSync(`${folder}/${path}`, 'r')])
  onTestFinished(() => {
    for (const [, descriptor] of descriptors) fs.closeSync(descriptor)
  })
  return descriptors.map(([path, descriptor]) => [path, fs.fstatSync(descriptor).ino])
}

const rewritten = (inodes, root) =>
  inodes.filter(([path, inode]) => fs.statSync(`${root}/${path}`).ino !== inode).map(([path]) => path)

test.for(['SIGINT', 'SIGKILL'])('after %s, what was copied is not copied again', async (signal) => {
  const {world, old, next} = twoLaptops()
  await old.write(many('first')).run(['backup'], signalAt(300, signal))
  const inodes = inodesIn(incomingIn(world.path('bk')))
  expect(inodes.length).toBeGreaterThan(100)
  await old.ok(['backup'])
  expect(rewritten(inodes, world.path('bk')).length).toBeLessThan(2)
  await next.ok(['restore'])
  expect([next.tree('data'), filesIn(world.path('bk/data'))]).toEqual([old.tree('data'), filesIn(old.path('data'))])
})

test('a staged copy that is damaged, out of date, unwanted or unreadable at its source is never committed', async (context) => {
  needsPermissions(context)
  const {world, old} = twoLaptops()
  await old.write(many('first')).hasBackedUp()
  await old.write(many('second')).run(['backup'], signalAt(300, 'SIGKILL'))
  const incoming = incomingIn(world.path('bk'))
  const [damaged, edited, deleted, unreadable, linked] = filesIn(incoming)
  fs.writeFileSync(`${incoming}/${damaged}`, Buffer.alloc(old.read(damaged).length))
  old.write({[edited]: old.read(edited).toUpperCase(), [deleted]: null})
  fs.chmodSync(old.path(unreadable), 0)
  fs.rmSync(`${incoming}/${linked}`)
  fs.symlinkSync(world.write({outside: 'mine'}).path('outside'), `${incoming}/${linked}`)
  await old.exits(3, ['backup'])
  for (const path of [damaged, edited, linked]) expect(world.read(`bk/${path}`)).toBe(old.read(path))
  expect([world.has(`bk/${deleted}`), world.read(`bk/${unreadable}`), world.read('outside')]).toEqual([
    false,
    expect.stringMatching(/^first/),
    'mine',
  ])
  expect((await old.run(['verify'])).stdout).not.toMatch(/damaged|missing/)
})

test.for([
  ['is cut short', (copy) => fs.truncateSync(copy, 9 << 20)],
  ['ends in zeros, as after a power cut', (copy) => [9 << 20, 12 << 20].map((size) => fs.truncateSync(copy, size))],
])('a large copy that %s goes on from its last good megabyte', async ([, spoil], context) => {
  needsLinux(context)
  const {world, old} = twoLaptops()
  const content = randomBytes(10 << 20)
  old.write({'data/large': content})
  const stopper = new AbortController()
  const onProgress = ({phase, files}) => phase === 'copying' && files === 1 && stopper.abort()
  const run = (options) => old.within(() => backup(world.path('refresh.yml'), options))
  expect((await run({signal: stopper.signal, onProgress})).exitCode).toBe(130)
  const copy = `${incomingIn(world.path('bk'))}/data/large`
  spoil(copy)
  const good = 9 << 20
  const written = () => Number(/^wchar: (\d+)/m.exec(fs.readFileSync('/proc/self/io', 'utf8'))[1])
  const before = written()
  expect((await run()).exitCode).toBe(0)
  expect(written() - before).toBeLessThan(content.length - good + good / 10)
  expect(fs.readFileSync(world.path('bk/data/large')).equals(content)).toBe(true)
})

test("another label leaves it alone while the YAML file has both, and another machine's is never resumed", async () => {
  const {world, old, next} = twoLaptops()
  const other = {destination: './bk', mappings: [{from: '~/other', to: 'other'}]}
  world.config({other, main: {destination: './bk', mappings: [DATA]}})
  await old.write({...many('first'), 'other/a': 'a'}).run(['backup', '--labels', 'main'], signalAt(300, 'SIGKILL'))
  const inodes = inodesIn(incomingIn(world.path('bk')))
  await old.ok(['backup', '--labels', 'other'])
  expect(filesIn(incomingIn(world.path('bk')))).toHaveLength(inodes.length)
  await next.write(many('first')).ok(['backup', '--labels', 'main'])
  expect(rewritten(inodes, world.path('bk'))).toHaveLength(inodes.length)
})

test('through rclone too, only what did not arrive whole is sent again', async (context) => {
  needsPrograms(context, 'rclone')
  const {world, home, backUp, saved} = await remoteMirror()
  const files = {'files/a': 'a', 'files/sub/b': 'b', 'files/c': 'c', 'files/gone/d': 'd'}
  const stopper = new AbortController()
  const onProgress = ({phase, files}) => phase === 'copying' && files === 4 && stopper.abort()
  const {exitCode} = await home
    .write(files)
    .within(() => backup(world.path('refresh.yml'), {signal: stopper.signal, onProgress}))
  expect(exitCode).toBe(130)
  home.write({'files/gone': null})
  const incoming = incomingIn(world.path('remote'))
  fs.writeFileSync(`${incoming}/files/c`, 'x')
  const inodes = inodesIn(incoming).filter(([path]) => !path.includes('gone'))
  await backUp()
  expect(rewritten(inodes, world.path('remote'))).toEqual(['files/c'])
  expect([await saved(), world.has('remote/files/gone')]).toEqual([
    {'files/a': 'a', 'files/sub/b': 'b', 'files/c': 'c'},
    false,
  ])
})
