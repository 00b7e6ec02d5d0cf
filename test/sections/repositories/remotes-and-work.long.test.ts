import fs from 'node:fs'
import {expect, test} from 'vitest'
import {sha256Of} from '../../../src/system/ids.js'
import {initRepository, pushedRepository, RESTORE, repositoryAt, setUp} from '../../support/repositories.js'

/** Alters a stored file and its hash, as someone who can write to the backup could. */
function alterStored(world, path, change) {
  const before = world.read(`backup/${path}`)
  const record = JSON.parse(before)
  change(record)
  const after = JSON.stringify(record)
  const manifest = Object.keys(world.tree('backup/_refresh')).find((name) => /manifest/.test(name))
  const lines = world.read(`backup/_refresh/${manifest}`).split('\n')
  const details = {size: Buffer.byteLength(after), sha256: sha256Of(after)}
  const altered = lines.map((line) =>
    line.startsWith(`{"path":"${path}"`) ? JSON.stringify({...JSON.parse(line), ...details}) : line,
  )
  world.write({[`backup/${path}`]: after, [`backup/_refresh/${manifest}`]: altered.join('\n')})
}

test('takes nothing in a backup for an option, a command or a way out', async () => {
  const {world, old, fresh} = setUp(true)
  const marker = world.path('marker')
  const remote = (url, name = 'origin') => [
    '_repository.json',
    (record) => (record.remotes = [{name, url, pushUrls: []}]),
  ]
  const changes = (more) => ['_unpushed/changes.json', (record) => Object.assign(record, more)]
  const alterations = {
    option: remote(`--upload-pack=touch ${marker}`),
    helper: remote(`ext::touch ${marker}`),
    name: remote(world.path('remotes/name.git'), '--mirror=push'),
    branch: ['_unpushed/commits.json', (record) => (record.head = {branch: '../../config'})],
    escape: changes({deleted: ['../../../precious/file']}),
    hook: changes({links: [{path: '.GIT/hooks/post-checkout', target: '/bin/true'}]}),
    setting: ['_unpushed/setup.json', (record) => (record.settings = [['core]\n[x.y', 'z']])],
    config: ['_unpushed/setup.json', (record) => (record.links = [{path: 'config', target: '/etc/x'}])],
    newer: ['_repository.json', (record) => (record.version = 3)],
  }
  for (const name of Object.keys(alterations)) pushedRepository(old, `src/${name}`).git('config', 'user.name', 'Sam')
  pushedRepository(old, 'src/link', {out: {link: world.path('precious')}})
  world.write({'precious/file': 'kept'})
  await old.ok(['backup'])
  const throughLink = changes({deleted: ['out/file'], links: [{path: 'out/new', target: 'x'}]})
  for (const [name, [file, change]] of Object.entries({...alterations, link: throughLink})) {
    alterStored(world, `projects/${name}/${file}`, change)
  }
  const before = world.tree('precious')

  const {stderr} = await fresh.exits(3, RESTORE)
  for (const name of Object.keys(alterations)) expect(stderr).toContain(`src/${name}: it was not cloned`)
  expect(stderr).toContain('out/new: a link is in the way')
  expect(fs.readdirSync(fresh.path('src'))).toEqual(['link'])
  expect(world.tree('precious')).toEqual(before)
  expect(world.has('marker')).toBe(false)
})

test('brings back repositories of every shape', async () => {
  const {world, old, fresh} = setUp(true)
  initRepository(old, 'src/no-remote').commit('one').commit('two')
  initRepository(old, 'src/sha256', '--object-format=sha256').commit('one')
  initRepository(old, 'src/no-commit').write({staged: 's', loose: 'l'}).git('add', 'staged')
  const detached = pushedRepository(old, 'src/detached')
  detached.git('switch', '--quiet', '--detach')
  detached.commit('adrift')

  const main = pushedRepository(old, 'src/main').commit('deeper')
  main.git('push', '--quiet')
  main.git('worktree', 'add', '--quiet', '-b', 'side', '../linked')
  repositoryAt(old, 'src/linked').commit('aside').write({'aside.txt': 'edited'})
  for (const name of ['shallow', 'shallow-alone']) {
    main.git('clone', '--quiet', '--depth=1', `file://${world.path('remotes/main.git')}`, `../${name}`)
    repositoryAt(old, `src/${name}`).commit('on-top')
  }
  repositoryAt(old, 'src/shallow-alone').git('remote', 'remove', 'origin')

  const outer = pushedRepository(old, 'src/outer')
  outer.git('submodule', '--quiet', 'add', world.path('remotes/main.git'), 'lib')
  outer.commit('with-lib')
  repositoryAt(old, 'src/outer/lib').commit('inside').write({loose: 'x'})

  const conflicted = pushedRepository(old, 'src/conflicted')
  conflicted.git('switch', '--quiet', '--create', 'theirs')
  conflicted.commit('theirs', {'README.md': 'theirs\n'}).git('switch', '--quiet', 'main')
  conflicted.commit('ours', {'README.md': 'ours\n'})
  expect(() => conflicted.git('merge', 'theirs')).toThrow('CONFLICT')
  initRepository(old, 'src/bytes').commit('one')
  fs.renameSync(old.path('src/bytes'), Buffer.concat([Buffer.from(old.path('src/caf')), Buffer.of(0xe9)]))

  expect((await old.ok(['backup'])).stderr).toContain('a merge is under way')
  await fresh.ok(RESTORE)
  const names = 'no-remote sha256 no-commit detached main linked shallow shallow-alone outer outer/lib conflicted'
  for (const path of names.split(' ').map((name) => `src/${name}`)) {
    expect(repositoryAt(fresh, path).state(), path).toEqual(repositoryAt(old, path).state())
    repositoryAt(fresh, path).git('fsck')
  }
  expect(repositoryAt(fresh, 'src/main').git('worktree', 'list')).toMatch(/new\/src\/linked +\w+ \[side\]\n/)
  expect(repositoryAt(fresh, 'src/outer').git('submodule', 'status')).toMatch(/^\+/)
  expect(fresh.read('src/caf\udce9/one.txt')).toBe('one')
  await fresh.ok(['undo'])
  expect(fresh.tree()).toEqual({})
})

test('outlives a deleted remote branch, and puts work beside a repository whose remote is gone', async () => {
  const {world, old, fresh} = setUp(true)
  const merged = pushedRepository(old, 'src/merged')
  merged.git('switch', '--quiet', '--create', 'topic')
  merged.commit('pushed').git('push', '--quiet', 'origin', 'topic')
  merged.commit('later')
  const orphan = pushedRepository(old, 'src/orphan').commit('mine').write({'notes.txt': 'draft'})
  await old.ok(['backup'])
  merged.git('push', '--quiet', 'origin', ':topic')
  merged.git('-C', world.path('remotes/merged.git'), 'gc', '--quiet', '--prune=now')
  fs.renameSync(world.path('remotes/orphan.git'), world.path('elsewhere.git'))

  const {stderr} = await fresh.exits(3, RESTORE)
  expect(repositoryAt(fresh, 'src/merged').state()).toEqual(merged.state())
  expect(stderr).toContain('its unpushed work is in ~/src/orphan.unpushed')
  expect(fresh.read('src/orphan.unpushed/files/notes.txt')).toBe('draft')
  const other = initRepository(fresh, 'other')
  other.git('fetch', '--quiet', world.path('elsewhere.git'), 'main')
  other.git('fetch', '--quiet', fresh.path('src/orphan.unpushed/commits.bundle'), 'main:rescued')
  expect(other.git('rev-parse', 'rescued')).toBe(orphan.git('rev-parse', 'main'))

  fs.renameSync(world.path('elsewhere.git'), world.path('remotes/orphan.git'))
  await fresh.ok(RESTORE)
  expect(repositoryAt(fresh, 'src/orphan').state()).toEqual(orphan.state())
})

test('does not save a backup into itself', async () => {
  const {world, old} = setUp(true)
  const appConfig = {from: '~/src', to: 'projects', files: {include: ['.env']}, unpushed: true}
  world.config({code: {destination: '~/src/laptop/backup', 'app-config': appConfig}})
  const laptop = initRepository(old, 'src/laptop').commit('readme')
  await old.ok(['backup'])
  await old.ok(['backup'])
  expect(old.has('src/laptop/backup/projects/laptop/_unpushed/files')).toBe(false)
  laptop.commit('backup', {})
  expect((await old.ok(['backup'])).stderr).toContain('would be saved into itself')
  expect(old.has('src/laptop/backup/projects/laptop/_unpushed/commits.bundle')).toBe(false)
})
