import fs from 'node:fs'
import {DatabaseSync} from '@photostructure/sqlite'
import {generateIdentity} from 'age-encryption'
import {expect, test} from 'vitest'
import {justBefore, preloading} from '../support/hooks.js'
import {DATA, twoLaptops} from '../support/laptops.js'
import {mountSmallDisk} from '../support/mounts.js'
import {initRepository, repositoryAt} from '../support/repositories.js'
import {filesIn} from '../support/tree.js'
import {makeWorld} from '../support/world.js'

const KINDS = {
  mirror: './bk',
  zip: {type: 'zip', path: './bk.zip'},
  vault: {type: 'folder', path: './bk', encrypt: true},
}

async function laptopsWith(kind) {
  const world = makeWorld().write({'key.txt': {content: `${await generateIdentity()}\n`, mode: 0o600}, 'tmp/': {}})
  Object.assign(world.env, {COMPUTER_REFRESH_KEY_FILE: world.path('key.txt'), TMPDIR: world.path('tmp')})
  return twoLaptops({destination: KINDS[kind], mappings: [DATA]}, world)
}

test.for(Object.keys(KINDS))('%s: what is written after the copies were kept is not replaced', async (kind) => {
  const {world, old, next} = await laptopsWith(kind)
  old.write({'data/new': 'saved', 'data/swapped': 'saved', 'data/untouched': 'saved'})
  await old.hasBackedUp()
  next.write({'data/swapped': 'mine'})
  const typing = `fs.rmSync(home + '/data/swapped')
    for (const name of ['new', 'swapped']) fs.writeFileSync(home + '/data/' + name, 'typed')`
  await next.exits(3, ['restore'], justBefore(world, 'openSync', /\/\.refresh-.*\.tmp$/, typing))
  await next.ok(['undo'])
  expect(filesIn(next.root).map((path) => next.read(path))).toEqual(['typed', 'typed'])
})

test.for(Object.keys(KINDS))('%s: a home that was full from the start is saved and read', async (kind, context) => {
  const {world, old} = await laptopsWith(kind)
  mountSmallDisk(context, world, old.root, '256k')
  old.env.XDG_STATE_HOME = old.path('.state')
  old.write({'data/note': 'first'})
  const database = new DatabaseSync(old.path('data/app.db'))
  database.exec('CREATE TABLE t (a)')
  database.close()
  expect(() => fs.writeFileSync(old.path('data/big'), Buffer.alloc(1 << 20))).toThrow('ENOSPC')
  for (const text of ['first', 'again', 'third']) {
    fs.writeFileSync(old.path('data/note'), text, {flag: 'r+'})
    expect((await old.ok(['backup'])).stderr.match(/this disk is full/g)).toHaveLength(1)
  }
  await old.ok(['verify'])
  expect((await old.exits(3, ['audit'])).stdout).toMatch(/^same disk /m)
  await old.ok(['backup', '--zip', 'export.zip'])
  await old.ok(['restore', '--to', 'out'])
  expect([world.read('out/data/note'), world.has('out/data/app.db')]).toEqual(['third', true])
  expect(fs.readdirSync(world.path('tmp')).map((name) => fs.statSync(world.path('tmp', name)).mode & 0o777)).toEqual([
    0o700,
  ])
  await old.ok(['undo'])
  fs.rmSync(old.path('data/big'))
  expect((await old.ok(['backup', '--allow-empty'])).stderr).not.toContain('full')
  fs.rmSync(world.path('tmp'), {recursive: true})
  old.write({'data/note': 'fourth'})
  await old.ok(['backup'])
})

test('with no room for records anywhere, a backup and a restore to another drive do without', async () => {
  const {world, old} = await laptopsWith('mirror')
  old.write({'data/a': 'a'})
  const noRoom = preloading(
    world,
    `const {mkdirSync} = fs
    fs.mkdirSync = (path, ...rest) => {
      if (/\\/computer-refresh(-\\d|\\/|$)/.test(path)) throw Object.assign(new Error('full'), {code: 'ENOSPC'})
      return mkdirSync(path, ...rest)
    }`,
  )
  expect((await old.ok(['backup'], noRoom)).stderr.match(/warning/g)).toHaveLength(1)
  expect((await old.ok(['restore', '--to', 'out'], noRoom)).stdout).not.toContain('undo')
  world.write({'out/data/a': 'mine'})
  await old.exits(1, ['restore', '--to', 'out'], noRoom)
  expect(world.read('out/data/a')).toBe('mine')
})

test.for(['the same', 'another'])(
  'what is kept on %s disk is flushed before the original goes',
  async (disk, context) => {
    const {world, old, next} = twoLaptops()
    if (disk === 'another') mountSmallDisk(context, world, next.env.XDG_STATE_HOME, '1m')
    old.write({'data/file': 'saved', 'data/folder': 'saved'})
    await old.hasBackedUp()
    next.write({'data/file': 'mine', 'data/folder/inner': 'mine'})
    const callsOf = async (command) => {
      const tracing = `const calls = [], paths = {}, {openSync} = fs
      fs.openSync = (path, ...rest) => { const fd = openSync(path, ...rest); paths[fd] = path; return fd }
      for (const name of ['fsync', 'fdatasync', 'rename', 'unlink']) {
        const real = fs[name + 'Sync']
        fs[name + 'Sync'] = (...args) => { real(...args); calls.push(name + ' ' + (paths[args[0]] ?? args.at(-1))) }
      }
      process.on('exit', () => fs.writeFileSync('calls', calls.join('\\n')))`
      await next.ok([command], preloading(world, tracing))
      return world.read('calls')
    }
    const inOrder = (...steps) => new RegExp(steps.map((step) => `^${step}$`).join('.*'), 'ms')
    const restoring = await callsOf('restore')
    expect(restoring).toMatch(
      inOrder(
        'fsync \\S+/undo',
        'fsync \\S+/kept/\\d',
        'fsync \\S+/kept',
        'fdatasync \\S+jsonl',
        'rename \\S+/data/file',
      ),
    )
    if (disk === 'the same') return
    expect(restoring).toMatch(inOrder('fsync \\S+part/inner', 'fsync \\S+/kept', 'unlink \\S+/data/folder/inner'))
    const undoing = await callsOf('undo')
    expect(undoing).toMatch(
      inOrder('fsync \\S+/removed/\\S+/file', 'fsync \\S+/removed/\\S+/data', `unlink ${next.path('data/file')}`),
    )
    expect(undoing).toMatch(
      inOrder('fsync \\S+tmp', 'rename \\S+/data/file', 'fsync \\S+/data', 'unlink \\S+/kept/\\d'),
    )
  },
)

test('an undo that has no room for what it would take from another disk changes nothing', async (context) => {
  const {world, old, next} = twoLaptops()
  mountSmallDisk(context, world, next.env.XDG_STATE_HOME, '256k')
  old.write({'data/big': Buffer.alloc(1 << 20)})
  await old.hasBackedUp()
  await next.ok(['restore'])
  expect((await next.exits(1, ['undo'])).stderr).toContain('undo --discard')
  expect(next.tree()).toEqual(old.tree())
  await next.ok(['undo', '--discard'])
  expect(next.tree()).toEqual({})
})

test('a very deep tree is undone, and a signal stops that midway', async () => {
  const {world, old, next} = twoLaptops()
  const deepest = `data/${'d/'.repeat(process.platform === 'linux' ? 1200 : 400)}`
  fs.mkdirSync(old.path(deepest), {recursive: true})
  fs.writeFileSync(old.path(deepest, 'a'), 'deep')
  await old.ok(['backup'])
  await next.ok(['restore'])
  const stop = "process.kill(process.pid, 'SIGTERM'); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60)"
  const {stderr} = await next.exits(130, ['undo'], justBefore(world, 'rmdirSync', /\/d$/, stop))
  expect(stderr).toContain('To finish it: computer-refresh undo 2')
  expect((await next.ok(['undo', '--list'])).stdout).toContain('partly undone')
  expect(next.has('data/d')).toBe(true)
  const {keptIn} = (await next.ok(['undo', '--json'])).json()
  expect([next.tree(), filesIn(keptIn).length]).toEqual([{}, 1])
})

test.for(['the same', 'another'])(
  'a journal of many lines, kept on %s disk, is undone in order',
  async (disk, context) => {
    const {world, old, next} = twoLaptops()
    if (disk === 'another') mountSmallDisk(context, world, next.env.XDG_STATE_HOME, '64m')
    const filesFor = (folders, name, text) =>
      Object.fromEntries(folders.map((at) => [`${at}/${name}`, `${text} ${at}`]))
    const folders = Array.from({length: 1100}, (_, number) => `data/${1000 + number}`)
    const inner = folders.map((folder) => `${folder}/new`)
    old.write({...filesFor(folders, 'both', 'saved'), ...filesFor(inner, 'file', 'saved')})
    await old.hasBackedUp()
    next.write(filesFor(folders, 'both', 'mine'))
    const before = next.tree('data')
    // These are amended, and skipped.
    world.write({'bk/data/1001/both': 'altered', 'bk/data/2098/new/file': 'altered'})
    for (const path of ['bk/data/1002/both', 'bk/data/2097/both']) fs.rmSync(world.path(path))
    const {undoId} = (await next.exits(3, ['restore', '--no-verify', '--json'])).json()
    const lines = fs.readFileSync(`${next.state}/undo/${undoId}/journal.jsonl`, 'utf8').split('\n')
    const countOf = (start) => lines.filter((line) => line.startsWith(start)).length
    expect(['{"batch":0', '{"amend"', '{"revise"'].map(countOf)).toEqual([5, 2, 3])
    expect((await next.ok(['undo', '--list', '--json'])).json().restores).toMatchObject([
      {created: 1100, replaced: 1098, within: next.path('data')},
    ])

    next.write({'data/2099/both': 'edited'})
    const {removed, returned, edited, failed, keptIn} = (await next.exits(3, ['undo', '--json'])).json()
    const pathsOf = (paths, name = '') => paths.map((path) => next.path(path, name))
    const untouched = ['data/1002', 'data/2097', 'data/2099']
    expect({removed, returned, edited, failed}).toEqual({
      removed: [...pathsOf(inner, 'file'), ...pathsOf(inner).reverse()],
      returned: pathsOf(
        folders.filter((folder) => !untouched.includes(folder)),
        'both',
      ).reverse(),
      edited: [next.path('data/2099/both')],
      failed: [],
    })
    expect(next.tree('data')).toEqual({...before, '2099/both': expect.any(String)})
    expect([next.read('data/2099/both'), filesIn(keptIn).length]).toEqual(['edited', 1100 + 1097])
  },
)

async function restoredRepositories() {
  const {old, next} = twoLaptops()
  for (const name of ['used', 'seen']) initRepository(old, `data/${name}`).write({file: 'one'}).commit('one')
  await old.write({'data/note': 'saved'}).hasBackedUp()
  await next.ok(['restore'])
  return {old, next, used: repositoryAt(next, 'data/used'), seen: repositoryAt(next, 'data/seen')}
}

test('a copied repository that has been used since stays whole, and one that was only looked at goes', async () => {
  const {next, used, seen} = await restoredRepositories()
  const index = next.read('data/seen/.git/index')
  // This is what a plain `git status` does.
  seen.git('update-index', '--refresh')
  expect(next.read('data/seen/.git/index')).not.toBe(index)
  used.write({file: 'two'}).commit('two')
  const before = next.tree('data/used')
  const {edited, notices} = (await next.exits(3, ['undo', '--json'])).json()
  expect([edited, notices.length]).toEqual([[next.path('data/used')], 1])
  expect(fs.readdirSync(next.path('data'))).toEqual(['used'])
  expect(next.tree('data/used')).toEqual(before)

  expect((await next.exits(3, ['restore'])).stderr).toContain('edited here since')
  expect([used.git('log', '-1', '--format=%s').trim(), next.read('data/used/file')]).toEqual(['two', 'two'])
})

test('a git folder that a restore wrote into is put back only if it has not been used since', async () => {
  const {old, next, used, seen} = await restoredRepositories()
  for (const name of ['used', 'seen']) repositoryAt(old, `data/${name}`).write({file: 'two'}).commit('two')
  await old.ok(['backup'])
  await next.ok(['restore'])
  used.git('branch', 'mine')
  seen.git('update-index', '--refresh')
  expect((await next.exits(3, ['undo'])).stderr).toMatch(/used\/.git: kept whole.* replaced in it are in /)
  expect([used, seen].map((each) => each.git('log', '-1', '--format=%s').trim())).toEqual(['two', 'one'])
  for (const each of [used, seen]) each.git('fsck', '--strict')
  expect(seen.git('status', '--porcelain')).toBe('')
})

test('an edit that undo leaves is named once, is safe from the next restore, and is not dropped if deleted', async () => {
  const {world, old, next} = twoLaptops({mappings: [{from: '~', to: 'home', files: ['.bashrc', '.zshrc']}]})
  next.env.XDG_STATE_HOME = next.path('.local/state')
  await old.write({'.bashrc': `cd ${old.path('work')}\n`, '.zshrc': `cd ${old.path('play')}\n`}).hasBackedUp()
  await next.write({'.bashrc': 'my own'}).ok(['restore', '--all'])
  const {findings} = (await next.exits(3, ['audit', '--json'])).json()
  expect(findings.filter(({path}) => path?.endsWith('/kept'))).toMatchObject([
    {message: expect.stringMatching(/1 file, 6 B$/)},
  ])
  next.write({'.bashrc': 'an edit', '.zshrc': 'an edit'})
  const {notices} = (await next.exits(3, ['undo', '--json'])).json()
  const said = Object.fromEntries(notices.map(({path, message}) => [path, message]))
  expect([notices.length, said[next.path('.zshrc')]]).toEqual([2, 'kept, as it has been edited since the restore'])
  const earlier = said[next.path('.bashrc')].split('the version from before is ')[1].replace(/^~/, next.root)
  expect(fs.readFileSync(earlier, 'utf8')).toBe('my own')

  await next.exits(3, ['restore', '--all'])
  expect([next.read('.bashrc'), next.read('.zshrc')]).toEqual(['an edit', 'an edit'])
  await next.write({'.zshrc': null}).exits(3, ['backup'])
  expect(world.read('bk/home/.zshrc')).toBe(old.read('.zshrc'))
})

test('a linked work tree stays with the repository that was used through it', async () => {
  const {old, next} = twoLaptops()
  initRepository(old, 'data/main').commit('one').git('worktree', 'add', '--quiet', '../linked')
  await old.hasBackedUp()
  await next.ok(['restore', '--all'])
  const linked = repositoryAt(next, 'data/linked').commit('two')
  const {edited} = (await next.exits(3, ['undo', '--json'])).json()
  expect(edited.sort()).toEqual([next.path('data/linked'), next.path('data/main')])
  expect([linked.git('log', '--format=%s'), linked.git('status', '--porcelain')]).toEqual(['two\none\n', ''])
})

test('a restore does not rewind a branch whose ref git has packed since', async () => {
  const {old, next} = twoLaptops()
  const origin = initRepository(old, 'data/work').commit('one')
  origin.git('clone', '--quiet', '--bare', '.', '../bare.git')
  // A clone packs its refs, and a push makes one loose.
  origin.commit('two').git('push', '--quiet', '../bare.git', 'main')
  fs.rmSync(old.path('data/bare.git/packed-refs'))
  await old.hasBackedUp()
  await next.ok(['restore'])
  const [work, bare] = ['work', 'bare.git'].map((name) => repositoryAt(next, `data/${name}`))
  work.commit('mine').git('push', '--quiet', '../bare.git', 'main')
  for (const each of [work, bare]) each.git('gc', '--quiet')
  const lastCommits = () => [work, bare].map((each) => each.git('log', '-1', '--format=%s').trim())
  await next.exits(3, ['undo'])
  expect((await next.exits(3, ['restore'])).stderr).toContain('bare.git/refs/heads/main: not restored: it was edited')
  expect(lastCommits()).toEqual(['mine', 'mine'])
  await next.ok(['restore', '--overwrite'])
  expect(lastCommits()).toEqual(['two', 'two'])
  await next.ok(['undo'])
  expect(lastCommits()).toEqual(['mine', 'mine'])
})
