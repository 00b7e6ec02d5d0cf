// The real process. Timing is in schedule.test.ts.
import fs from 'node:fs'
import {getPriority} from 'node:os'
import {setTimeout as sleep} from 'node:timers/promises'
import {DatabaseSync} from '@photostructure/sqlite'
import {generateIdentity} from 'age-encryption'
import {expect, test} from 'vitest'
import {startB2} from '../support/b2-server.js'
import {exec, needsPrograms} from '../support/needs.js'
import {makeWorld, until} from '../support/world.js'

const mappings = [{from: '~/docs', to: 'docs'}]

function startWatch(machine, args = [], options = {}) {
  const {child, done} = machine.start(['watch', '--json', ...args], options)
  let log = ''
  child.stdout.on('data', (chunk) => {
    log += chunk
  })
  const events = () =>
    log
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
  let seen = 0
  /** The next event of this kind. */
  const next = async (kind, wanted = (_event) => true) => {
    const find = () => events().findIndex((event, at) => at >= seen && event.event === kind && wanted(event))
    await until(() => find() >= 0 || child.exitCode !== null)
    if (find() < 0) throw new Error(`watch ended without a ${kind}:\n${(await done).output}`)
    seen = find() + 1
    return events()[seen - 1]
  }
  const stop = () => {
    child.kill('SIGTERM')
    return done
  }
  return {child, next, stop}
}

test('needs a schedule, and says how to write one', async () => {
  const world = makeWorld().config({main: {destination: 'backup', mappings}})
  expect((await world.machine('old').exits(2, ['watch'])).stderr).toContain('schedule: {every: 30m}')
})

test('goes through a B2 outage, prunes, and stops cleanly', async () => {
  const world = makeWorld().write({key: await generateIdentity()})
  const b2 = await startB2()
  world.cleanUps.push(() => b2.close())
  Object.assign(world.env, b2.env, {COMPUTER_REFRESH_KEY_FILE: world.path('key')})
  world.config({main: {destination: b2.destination(), schedule: {every: '2s'}, mappings}})
  const old = world.machine('old').write({'docs/a': 'one'})
  const {child, next, stop} = startWatch(old, ['--now'])
  expect(await next('backup')).toMatchObject({label: 'main', counts: {new: 1}})
  expect(getPriority(child.pid)).toBe(19)
  expect((await next('prune')).error).toBeUndefined()

  await b2.close()
  expect((await next('backup', ({error}) => error)).nextRun).toBeDefined()
  old.write({'docs/a': 'two'})
  await b2.listen()
  await next('backup', ({counts}) => counts?.changed === 1)

  expect(await stop()).toMatchObject({code: 0, stdout: expect.stringMatching(/"event":"stopped"}\n$/)})
  const fresh = world.machine('new')
  await fresh.ok(['restore', 'refresh.yml'])
  expect(fresh.read('docs/a')).toBe('two')
})

test('continuous saves changes, and is not set off by its log, its destination or what is excluded', async () => {
  const label = {destination: '~/docs/backup', schedule: {continuous: true}, exclude: ['build', '*.tmp'], mappings}
  const world = makeWorld().config({main: label})
  const old = world.machine('old').write({'docs/a': 'one', 'docs/build/x': 'x', 'docs/watch.log': ''})
  const database = new DatabaseSync(old.path('docs/live.db'))
  world.cleanUps.push(() => database.close())
  database.exec('pragma journal_mode = wal; create table notes (text)')
  const {child, done} = old.start(['watch'], {wrapper: ['sh', '-c', 'exec "$@" >> ~/docs/watch.log', 'sh']})
  const runs = () => old.read('docs/watch.log').match(/main: .*/g) ?? []
  await until(() => runs().length === 1)
  old.write({'docs/build/x': 'y', 'docs/scratch.tmp': 'z'})
  await sleep(6000)
  expect(runs()).toHaveLength(1)

  old.write({'docs/new/deep/b': 'b'})
  await until(() => runs().length === 2)
  expect(runs()[1]).toContain('backed up, 1 new')
  old.write({'docs/new/deep/b': null})
  database.exec("insert into notes values ('only in the WAL')")
  await until(() => runs().length === 3)
  expect([
    old.has('docs/backup/docs/new/deep/b'),
    old.read('docs/backup/docs/live.db').includes('only in the WAL'),
  ]).toEqual([false, true])
  child.kill('SIGTERM')
  expect((await done).code).toBe(0)
})

test('outlives a run that crashes, refuses a second watcher, and stops a run that is under way', async (context) => {
  needsPrograms(context, 'pgrep')
  const world = makeWorld().config({
    main: {destination: {type: 'zip', path: 'out/all.zip'}, schedule: {every: '1d'}, mappings},
  })
  const old = world.machine('old').write({'docs/large': ''})
  world.write({'out/': {}})
  fs.truncateSync(old.path('docs/large'), 50e9)
  const temporary = () => fs.readdirSync(world.path('out')).find((name) => name.endsWith('.tmp'))
  const {child, next, stop} = startWatch(old, ['--now'])
  await until(temporary)
  const first = temporary()
  process.kill(Number(exec('pgrep', ['-P', String(child.pid)])), 'SIGKILL')
  expect((await next('backup')).error.message).toContain('ended unexpectedly (SIGKILL)')
  expect((await old.exits(1, ['watch'])).stderr).toContain(`Another \`watch\` (process ${child.pid}`)

  await until(() => (temporary() ?? first) !== first)
  expect(await stop()).toMatchObject({code: 0, stdout: expect.stringContaining('INTERRUPTED')})
  expect(fs.readdirSync(world.path('out'))).toEqual([])
})
