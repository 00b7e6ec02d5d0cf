import fs from 'node:fs'
import {expect, test} from 'vitest'
import {exec, needsPrograms} from '../../support/needs.js'
import {initRepository, pushedRepository, RESTORE, repositoryAt, setUp} from '../../support/repositories.js'
import {makeWorld} from '../../support/world.js'

const only = (label) => [...RESTORE, '--labels', label]

test.for([
  ['all at once', [RESTORE]],
  ['files first', [only('files'), only('code')]],
  ['clones first', [only('code'), only('files')]],
])('a stow home with files of another label in its repositories arrives %s', async ([_order, runs], context) => {
  needsPrograms(context, 'stow')
  const world = makeWorld()
  const [old, fresh] = [world.machine('old'), world.machine('new')]
  const files = ['.zshrc', 'src/dotfiles/zsh/.zshrc', 'src/app/local.db', 'src/app/.git/hooks/pre-push']
  world.config({
    code: {destination: './code', 'app-config': {from: '~/src', to: 'projects', unpushed: true}},
    files: {
      destination: './files',
      mappings: [{from: '~', to: 'home', files: [...files, 'src/app/inner', 'src/whole']}],
    },
  })
  pushedRepository(old, 'src/dotfiles', {'zsh/.zshrc': 'zsh', 'README.md': 'x'}).commit('later')
  exec('stow', ['--dir', old.path('src/dotfiles'), '--target', old.root, 'zsh'])
  pushedRepository(old, 'src/app', {'.gitignore': 'local.db\ninner\n'}).write({
    'local.db': 'db',
    '.git/hooks/pre-push': '#!/bin/sh\n',
  })
  initRepository(old, 'src/app/inner').commit('inner')
  const whole = pushedRepository(old, 'src/whole').commit('more').write({draft: 'x'})
  whole.git('pack-refs', '--all')
  await old.ok(['backup'])
  const restore = async () => {
    for (const args of runs) expect((await fresh.ok(args)).stderr).not.toMatch(/warning|lacks/i)
  }

  await restore()
  for (const _run of runs) await fresh.ok(['undo'])
  expect(fresh.tree()).toEqual({})

  await restore()
  expect(fresh.tree('src/whole', {times: false})).toEqual(old.tree('src/whole', {times: false}))
  expect(fs.readlinkSync(fresh.path('.zshrc'))).toBe('src/dotfiles/zsh/.zshrc')
  for (const path of ['src/dotfiles', 'src/app', 'src/app/inner', 'src/whole'])
    expect(repositoryAt(fresh, path).state()).toEqual(repositoryAt(old, path).state())
  for (const path of files) expect(fresh.read(path)).toBe(old.read(path))
  const stored = () => ['code/projects', 'files/home'].map((path) => Object.keys(world.tree(path)))
  const before = stored()
  await fresh.ok(['backup'])
  expect(stored()).toEqual(before)
})

test('an outer repository is cloned around an inner one that came first', async () => {
  const world = makeWorld()
  const [old, fresh] = [world.machine('old'), world.machine('new')]
  world.config({code: {destination: './code', 'app-config': {from: '~/src', to: 'projects', unpushed: true}}})
  pushedRepository(old, 'src/lib')
  const outer = pushedRepository(old, 'src/outer')
  outer.git('submodule', '--quiet', 'add', world.path('remotes/lib.git'), 'lib')
  outer.commit('with-lib')
  await old.ok(['backup'])
  await fresh.ok([...RESTORE, 'projects/outer/lib'])
  await fresh.ok(RESTORE)
  expect(repositoryAt(fresh, 'src/outer').state()).toEqual(outer.state())
  expect(repositoryAt(fresh, 'src/outer').git('submodule', 'status')).toMatch(/^ /)
  await fresh.ok(['undo'])
  await fresh.ok(['undo'])
  expect(fresh.tree()).toEqual({})
})

test('a clone made by hand is named once, with advice that brings the saved work', async () => {
  const {world, old, fresh} = setUp(true)
  const original = pushedRepository(old, 'src/p').commit('unpushed').write({draft: 'x'})
  await old.hasBackedUp()
  repositoryAt(fresh, '').git('clone', '--quiet', world.path('remotes/p.git'), 'src/p')
  const restoreAll = ['restore', 'refresh.yml', '--all', '--yes']
  await fresh.ok(restoreAll)
  const [{notices}] = (await fresh.exits(3, ['backup', 'refresh.yml', '--json'])).json().labels
  expect(notices).toEqual([
    {
      level: 'problem',
      path: fresh.path('src/p'),
      message: 'not saved: the backup has other work for this repository, which this machine has not restored',
      fix: "To take the backup's, move this folder aside and run `computer-refresh restore refresh.yml --all`. To keep this machine's: computer-refresh backup refresh.yml --adopt",
    },
  ])
  fs.renameSync(fresh.path('src/p'), fresh.path('p.old'))
  await fresh.ok(restoreAll)
  expect(repositoryAt(fresh, 'src/p').state()).toEqual(original.state())
  await fresh.ok(['backup', 'refresh.yml'])
})

test('a home that is a repository is never to be moved aside, and the advice gives its saved work', async () => {
  const {world, old, fresh} = setUp(true)
  world.config({main: {destination: 'bk', 'app-config': {from: '~', to: 'home', unpushed: true}}})
  initRepository(old, '').commit('only on the old one', {note: 'old'})
  await old.hasBackedUp()
  initRepository(fresh, '').commit('another', {note: 'new'})
  const restoreAll = ['restore', 'refresh.yml', '--all', '--yes']
  expect((await fresh.ok(restoreAll)).stderr).toContain('run this again with --to DIR')
  expect((await fresh.exits(3, ['backup', 'refresh.yml'])).stderr).toContain('restore refresh.yml --all --to DIR`')
  await fresh.ok([...restoreAll, '--to', 'peek'])
  expect([world.read('peek/home/note'), fresh.read('note')]).toEqual(['old', 'new'])
  await fresh.ok(['backup', 'refresh.yml', '--adopt'])
})
