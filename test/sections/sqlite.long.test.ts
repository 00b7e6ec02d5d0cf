import {spawn} from 'node:child_process'
import fs from 'node:fs'
import {DatabaseSync} from '@photostructure/sqlite'
import {expect, test, vi} from 'vitest'
import {snapshotDatabase} from '../../src/sections/shared/sqlite/snapshot.js'
import {holdersOf} from '../../src/system/open-files.js'
import {Scratch} from '../../src/system/scratch.js'
import {DESTINATIONS} from '../support/destinations.js'
import {DATA, twoLaptops} from '../support/laptops.js'
import {needsPrograms} from '../support/needs.js'
import {onTerminal} from '../support/terminal.js'
import {filesIn} from '../support/tree.js'
import {makeWorld, projectRoot} from '../support/world.js'

/** A process that holds the database open. `send` runs SQL in it; `busy` is SQL that it repeats without pause. */
async function startApp(world, path, setUp, busy = '') {
  const script = `const db = new (require('@photostructure/sqlite').DatabaseSync)(process.argv[1], {timeout: 20000})
    const repeat = () => db.exec(process.argv[2])
    process.on('message', (sql) => {
      db.exec(sql)
      if (process.argv[2]) { repeat(); setInterval(repeat, 1) }
      process.send('done')
    })`
  const app = spawn(process.execPath, ['-e', script, path, busy], {
    cwd: projectRoot,
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  })
  const crash = () => app.kill('SIGKILL') && new Promise((ended) => app.on('exit', ended))
  world.cleanUps.push(crash)
  const send = (sql) => new Promise((done) => app.once('message', done).send(sql))
  await send(setUp)
  return {send, crash}
}

function query(path, sql) {
  const database = new DatabaseSync(path)
  try {
    return database
      .prepare(sql)
      .all()
      .map((row) => Object.values(row)[0])
  } finally {
    database.close()
  }
}

const WAL = 'PRAGMA journal_mode=WAL; PRAGMA wal_autocheckpoint=0; CREATE TABLE t(x);'

test.for([
  ['trip-journal', 'DELETE'],
  ['trip-wal', 'DELETE'],
  ['trip-shm', 'WAL'],
  ['trip-journal/monday', 'DELETE'],
])('%s, which is only named like a part of a real database, is saved too', async ([name, mode]) => {
  const {old, next} = twoLaptops({rules: [{glob: 'trip', action: 'sqlite'}]})
  old.write({[`data/${name}`]: 'Dear diary'})
  query(old.path('trip'), 'CREATE TABLE t AS SELECT 1 AS x')
  query(old.path('trip'), `PRAGMA journal_mode=${mode}`)
  fs.renameSync(old.path('trip'), old.path('data/trip'))
  const before = old.tree()
  expect((await old.ok(['backup'])).stderr).not.toContain('locked')
  expect(old.tree()).toEqual(before)
  expect((await old.ok(['explain', 'refresh.yml', old.path('data', name)])).stdout).not.toContain('folded')
  await next.ok(['restore'])
  expect(next.read(`data/${name}`)).toBe('Dear diary')
  // SQLite itself opens no database beside such a folder.
  fs.renameSync(next.path('data/trip'), next.path('trip'))
  expect(query(next.path('trip'), 'SELECT x FROM t')).toEqual([1])
})

test('a live database whose own name ends like a journal is snapshotted', async () => {
  const {world, old} = twoLaptops()
  await startApp(world, old.write({'data/': {}}).path('data/my-journal'), `${WAL} INSERT INTO t VALUES (1)`)
  await old.ok(['backup'])
  expect(filesIn(world.path('bk/data'))).toEqual(['my-journal'])
  expect(query(world.path('bk/data/my-journal'), 'SELECT x FROM t')).toEqual([1])
})

test('a live database is snapshotted with no rule, WAL-only changes count, and it opens right after a restore', async () => {
  const {world, old, next} = twoLaptops()
  old.write({'data/diary-journal': 'only named like a sidecar', 'data/diary': 'text'})
  const app = await startApp(world, old.path('data/app.data'), `${WAL} INSERT INTO t VALUES (1)`)
  await old.ok(['backup'])
  expect(filesIn(world.path('bk/data'))).toEqual(['app.data', 'diary', 'diary-journal'])
  expect((await old.ok(['backup', '--json'])).json().labels[0].changes).toEqual([])
  await app.send('INSERT INTO t VALUES (2)')
  await old.ok(['backup'])
  expect(fs.readdirSync(`${old.state}/scratch`)).toEqual([])

  next.write({'data/': {}})
  await (await startApp(world, next.path('data/app.data'), `${WAL} INSERT INTO t VALUES ('stale')`)).crash()
  const before = next.tree()
  await next.ok(['restore'])
  expect(filesIn(next.path('data'))).toEqual(['app.data', 'diary', 'diary-journal'])
  await next.ok(['undo'])
  expect(next.tree()).toEqual(before)
  await next.ok(['restore'])
  expect(query(next.path('data/app.data'), 'SELECT x FROM t')).toEqual([1, 2])
})

test.for(['WAL', 'DELETE'])('a database in %s mode is consistent though it is being written', async (mode) => {
  const {world, old, next} = twoLaptops({mappings: [{...DATA, rules: [{regex: '.*db', action: 'sqlite'}]}]})
  old.write({'data/feedback.txt': 'no database'})
  const setUp = `PRAGMA journal_mode=${mode}; PRAGMA synchronous=OFF; CREATE TABLE t(x, filler); INSERT INTO t VALUES (0, '')`
  const transfer =
    'BEGIN; INSERT INTO t VALUES (5, randomblob(3000)); INSERT INTO t VALUES (-5, randomblob(3000)); COMMIT'
  await startApp(world, old.path('data/bank.db'), setUp, transfer)
  await old.ok(['backup'])
  await next.ok(['restore'])
  expect(filesIn(next.path('data'))).toEqual(['bank.db', 'feedback.txt'])
  expect(query(next.path('data/bank.db'), 'PRAGMA integrity_check')).toEqual(['ok'])
  expect(query(next.path('data/bank.db'), 'SELECT sum(x) = 0 AND count(*) > 1 FROM t')).toEqual([1])
  expect(next.read('data/feedback.txt')).toBe('no database')
})

test('locked databases are saved from stable copies and labelled, and nothing is made beside any database', async () => {
  const {world, old, next} = twoLaptops({rules: [{glob: 'closed', action: 'sqlite'}]})
  old.write({'data/': {}})
  await startApp(world, old.path('data/wal'), `PRAGMA locking_mode=EXCLUSIVE; ${WAL} INSERT INTO t VALUES (1)`)
  await startApp(
    world,
    old.path('data/rollback'),
    'PRAGMA locking_mode=EXCLUSIVE; CREATE TABLE t(x); INSERT INTO t VALUES (1)',
  )
  new DatabaseSync(old.path('data/closed')).close()
  query(old.path('data/closed'), 'PRAGMA journal_mode=WAL')
  const before = old.tree()
  expect((await old.ok(['backup'])).stderr).toMatch(
    /rollback: this database is locked[\s\S]*wal: this database is locked/,
  )
  expect(old.tree()).toEqual(before)
  await next.ok(['restore'])
  for (const name of ['wal', 'rollback']) expect(query(next.path('data', name), 'SELECT x FROM t')).toEqual([1])
})

test('a damaged database is a problem, and its last good snapshot stays', async () => {
  const {world, old} = twoLaptops({rules: [{glob: '*.db', action: 'sqlite'}]})
  const path = old.write({'data/': {}}).path('data/a.db')
  query(path, 'CREATE TABLE t AS SELECT randomblob(20000) AS x')
  await old.ok(['backup'])
  fs.writeFileSync(path, fs.readFileSync(path).fill(0xff, 4096))
  expect((await old.exits(3, ['backup'])).stderr).toContain('fails its integrity check')
  expect(query(world.path('bk/data/a.db'), 'SELECT length(x) FROM t')).toEqual([20000])
})

test('a database whose own file is identical is still restored, if a WAL beside it says otherwise', async () => {
  const {world, old} = twoLaptops()
  const path = old.write({'data/': {}}).path('data/a.db')
  for (const sql of ['PRAGMA journal_mode=WAL', 'CREATE TABLE t AS SELECT 1 AS x']) query(path, sql)
  await old.ok(['backup'])
  await (await startApp(world, path, 'DELETE FROM t')).crash()
  await old.ok(['restore'])
  expect(query(path, 'SELECT x FROM t')).toEqual([1])
})

/** Each is healthy to its own application, which has what our SQLite lacks. */
const UNUSUAL = {
  fts3: [
    "CREATE VIRTUAL TABLE f USING fts3(x, tokenize=porter); INSERT INTO f VALUES ('running')",
    ['porter', 'mozporter'],
  ],
  fts5: ["CREATE VIRTUAL TABLE f USING fts5(x, tokenize=ascii); INSERT INTO f VALUES ('a')", ['ascii', 'own']],
  module: ["CREATE VIRTUAL TABLE f USING fts5(x); INSERT INTO f VALUES ('a')", ['fts5', 'vec0']],
  collation: ["CREATE TABLE f(x COLLATE RTRIM UNIQUE); INSERT INTO f VALUES ('a')", ['RTRIM', 'LOCALIZED']],
  'own NOCASE': [
    "CREATE TABLE f(x COLLATE RTRIM UNIQUE); INSERT INTO f VALUES ('a'), ('B'), ('c')",
    ['RTRIM', 'NOCASE'],
  ],
  function: ["CREATE TABLE f(x); CREATE INDEX i ON f(upper(x)); INSERT INTO f VALUES ('a')", ['upper', 'own']],
  'own lower': ["CREATE TABLE f(x); CREATE INDEX i ON f(upper(x)); INSERT INTO f VALUES ('a')", ['upper', 'lower']],
  check: ['CREATE TABLE f(x CHECK (x > 0)); INSERT INTO f VALUES (1)', ['> 0', '> 5']],
  'own check': ['CREATE TABLE f(x CHECK (abs(x))); INSERT INTO f VALUES (1)', ['abs', 'own']],
}

function makeUnusual(path, [setUp, [ours, theirs]]) {
  const database = new DatabaseSync(path, {defensive: false})
  database.exec(`CREATE TABLE t AS SELECT 1 AS x; ${setUp}; PRAGMA writable_schema = ON`)
  database.prepare('UPDATE sqlite_master SET sql = replace(sql, ?, ?)').run(ours, theirs)
  database.close()
}

const BY_RULE = {rules: [{glob: '*.db', action: 'sqlite'}]}

test.for(Object.keys(DESTINATIONS))('a healthy database is stored, whatever it uses: %s', async (kind, context) => {
  const world = makeWorld()
  const {spec} = await DESTINATIONS[kind](world, context)
  world.config({main: {destination: spec, mappings: [DATA], ...BY_RULE}}).write({'drive/': {}})
  const [old, next] = [world.machine('old').write({'data/': {}}), world.machine('next')]
  for (const [name, recipe] of Object.entries(UNUSUAL)) makeUnusual(old.path(`data/${name}.db`), recipe)
  await old.ok(['backup'])
  await next.ok(['restore'])
  for (const name of Object.keys(UNUSUAL)) {
    const [saved, restored] = [old, next].map((machine) => fs.readFileSync(machine.path(`data/${name}.db`)))
    // A snapshot has its own counters, which are in the header.
    expect(restored.subarray(100).equals(saved.subarray(100)), name).toBe(true)
  }
})

test('damage is still found in a database whose tokenizer we lack', async () => {
  const {old} = twoLaptops(BY_RULE)
  const path = old.write({'data/': {}}).path('data/a.db')
  makeUnusual(path, UNUSUAL.fts3)
  fs.writeFileSync(path, fs.readFileSync(path).fill(0xff, 4096, 8192))
  expect((await old.exits(3, ['backup'])).stderr).toContain('fails its integrity check')
})

test('a run waits once for idle locked databases, however many there are', async () => {
  const {world, old} = twoLaptops()
  const paths = ['a', 'b'].map((name) => old.write({'data/': {}}).path('data', name))
  for (const path of paths) await startApp(world, path, 'PRAGMA locking_mode=EXCLUSIVE; CREATE TABLE t(x)')
  // Each look at the clock is 100 ms later, so the number of looks tells how long each was waited for.
  const start = Date.now()
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => start + 100 * clock.mock.calls.length)
  world.cleanUps.push(() => clock.mockRestore())
  const counts = await old.within(async () => {
    const scratch = new Scratch()
    const counts = []
    for (const path of paths) {
      const before = clock.mock.calls.length
      await snapshotDatabase(path, scratch, () => {})
      counts.push(clock.mock.calls.length - before)
    }
    return counts
  })
  expect(counts[0]).toBeGreaterThan(30)
  expect(counts[1]).toBeLessThan(10)
})

test('a database that a program has open is replaced only with --overwrite, and undo waits for it too', async () => {
  const {world, old, next} = twoLaptops()
  query(old.write({'data/other': 'x'}).path('data/a.db'), 'CREATE TABLE t AS SELECT 1 AS x')
  await old.ok(['backup'])
  const path = next.write({'data/': {}}).path('data/a.db')
  const app = await startApp(world, path, `${WAL} INSERT INTO t VALUES (2)`)
  expect((await next.exits(3, ['restore'])).stderr).toMatch(/a\.db: not restored: this database is open in .*process/)
  await app.send('INSERT INTO t VALUES (3)')
  expect(filesIn(next.path('data'))).toEqual(['a.db', 'a.db-shm', 'a.db-wal', 'other'])
  expect(query(path, 'SELECT x FROM t')).toEqual([2, 3])

  expect((await next.ok(['restore', '--overwrite'])).stderr).toContain('replaced all the same')
  await startApp(world, path, 'SELECT x FROM t')
  expect((await next.exits(3, ['undo'])).stderr).toContain('this database is open in')
  expect(filesIn(next.path('data'))).toEqual(['a.db', 'other'])
  expect(query(path, 'SELECT x FROM t')).toEqual([1])
})

test('without /proc, as on a Mac, lsof tells who has a database open', async (context) => {
  needsPrograms(context, 'lsof')
  const world = makeWorld().write({closed: ''})
  await startApp(world, world.path('an app.db'), WAL)
  const withoutProc = vi.spyOn(fs, 'existsSync').mockReturnValueOnce(false)
  world.cleanUps.push(() => withoutProc.mockRestore())
  const holders = await holdersOf([world.path('an app.db'), world.path('closed')])
  expect([...holders]).toEqual([[world.path('an app.db'), expect.stringMatching(/ \(process \d+\)$/)]])
})

test('on a terminal, a restore asks before it replaces an open database', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, old, next} = twoLaptops()
  const path = next.write({'data/': {}}).path('data/a.db')
  await startApp(world, path, `${WAL} INSERT INTO t VALUES (2)`)
  query(old.write({'data/': {}}).path('data/a.db'), 'CREATE TABLE t AS SELECT 1 AS x')
  await old.ok(['backup'])
  for (const [answer, code, rows] of [
    ['n', 3, [2]],
    ['y', 0, [1]],
  ]) {
    const terminal = onTerminal(world, next, ['restore'])
    await terminal.shows(/\?/)
    terminal.type('Enter')
    expect(await terminal.shows(/all\s+the\s+same\?|exit \d/)).toMatch(/a\.db: this database is open in/)
    terminal.type(answer, 'Enter')
    expect(await terminal.shows(/exit \d/)).toContain(`exit ${code}`)
    expect(query(path, 'SELECT x FROM t')).toEqual(rows)
  }
})
