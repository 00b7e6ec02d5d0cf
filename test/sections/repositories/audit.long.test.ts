import fs from 'node:fs'
import {expect, test} from 'vitest'
import {accountOf, CODE, findingsOf, linesOf, setUp, typeFixes} from '../../support/audit.js'
import {needsPrograms} from '../../support/needs.js'
import {fakeProgram, limitPrograms} from '../../support/programs.js'
import {initRepository, pushedRepository, RESTORE, repositoryAt} from '../../support/repositories.js'

const UNPUSHED = {'app-config': {...CODE, unpushed: true}}

/** Types the fixes once, backs up, and moves to a new machine that has nothing else of the old one. */
async function settleAndMove(world, machine, findings) {
  typeFixes(machine, findings)
  await machine.ok(['backup'])
  await machine.ok(['audit'])
  const fresh = world.machine('new')
  fs.cpSync(machine.path('Dropbox'), fresh.path('Dropbox'), {recursive: true, verbatimSymlinks: true})
  fs.renameSync(machine.root, world.path('wiped'))
  expect((await fresh.ok([...RESTORE, '--app-config', '--rewrite-home'])).stderr).not.toContain('lacks')
  return fresh
}

test('without `unpushed`, all that .git holds beyond a clone is at risk', async () => {
  const {world, machine} = setUp({'app-config': CODE})
  pushedRepository(machine, 'src/clean')
  pushedRepository(machine, 'src/branch').git('branch', 'bookmark')
  pushedRepository(machine, 'src/exclude').write({'.git/info/exclude': 'x\n'})
  pushedRepository(machine, 'src/hook').write({'.git/hooks/pre-push': 'x'})
  pushedRepository(machine, 'src/identity').git('config', 'user.email', 'sam@client.test')
  pushedRepository(machine, 'src/ref').git('update-ref', 'refs/patches/one', 'HEAD')
  pushedRepository(machine, 'unrecorded')
  await machine.ok(['backup'])
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([
    'repository src/branch: not pushed or saved: the branch bookmark',
    'repository src/exclude: not pushed or saved: .git/info/exclude',
    'repository src/hook: not pushed or saved: .git/hooks/pre-push',
    'repository src/identity: not pushed or saved: its own settings (user.email)',
    'repository src/ref: not pushed or saved: refs/patches/one, which a clone may lack',
    'repository unrecorded: no label records it, so it would not be cloned',
  ])
  expect(findings[2].fix).toBe('computer-refresh add refresh.yml ~/src/hook')
  const fresh = await settleAndMove(world, machine, findings)
  for (const path of ['src/clean/README.md', 'src/hook/.git/hooks/pre-push', 'unrecorded/README.md'])
    expect(fresh.has(path)).toBe(true)
  await fresh.ok(['backup'])
})

test('with `unpushed`, a stale record needs a backup, and what no record holds needs a copy', async () => {
  const {world, machine} = setUp(UNPUSHED)
  const carried = pushedRepository(machine, 'src/carried', {'.gitignore': 'ignored\n'})
  const outer = pushedRepository(machine, 'src/deinit')
  outer.git('submodule', '--quiet', 'add', world.path('remotes/carried.git'), 'lib')
  outer.commit('with-lib')
  repositoryAt(machine, 'src/deinit/lib').git('branch', 'mine')
  outer.git('submodule', '--quiet', 'deinit', '--force', 'lib')
  const nesting = pushedRepository(machine, 'src/nesting')
  nesting.git('submodule', '--quiet', 'add', world.path('remotes/carried.git'), 'lib')
  nesting.commit('with-lib').git('worktree', 'add', '--quiet', '../nesting-linked')
  const filtered = pushedRepository(machine, 'src/filtered', {'.gitattributes': 'book filter=strip\n'})
  filtered.git('config', 'filter.strip.clean', 'tr a-z A-Z')
  filtered.write({book: {content: 'outputs', mtime: 1e9}}).commit('book', {})
  pushedRepository(machine, 'src/outside').git('worktree', 'add', '--quiet', world.path('far/linked'))
  pushedRepository(machine, 'src/sparse', {'a/1': '1', 'b/2': '2'}).git('sparse-checkout', 'set', 'a')
  await machine.ok(['backup'])
  carried.commit('more').write({'.git/hooks/pre-push': 'x', draft: 'x', ignored: 'x'})

  const findings = await findingsOf(machine)
  const fixes = findings.filter(({kind}) => kind === 'repository').map(({line, fix}) => [line, fix])
  const add = 'computer-refresh add refresh.yml'
  expect(fixes).toEqual([
    [
      expect.stringMatching(/carried: .*1 commit on main, 1 uncommitted.*pre-push$/),
      'computer-refresh backup refresh.yml',
    ],
    [expect.stringContaining('a submodule that is not checked out'), `${add} ~/src/deinit`],
    [expect.stringContaining('1 file that git changes'), `${add} ~/src/filtered`],
    [expect.stringContaining('its linked work tree'), `${add} ~/src/outside ${world.path('far/linked')}`],
    [expect.stringContaining('a sparse checkout'), `${add} ~/src/sparse`],
  ])
  expect(linesOf(findings)).toContainEqual(expect.stringMatching(/^uncovered src\/carried\/ignored/))
  const fresh = await settleAndMove(world, machine, findings)
  expect(['filtered/book', 'carried/ignored', 'carried/draft'].map((name) => fresh.read(`src/${name}`))).toEqual([
    'outputs',
    'x',
    'x',
  ])
  expect(fresh.has('src/deinit/.git/modules/lib/refs/heads/mine')).toBe(true)
  expect(fresh.has('src/nesting/lib/.gitignore')).toBe(true)
})

test('Git LFS content counts once a remote has it, and a git-crypt key only once it is copied', async (context) => {
  needsPrograms(context, 'git-lfs', 'git-crypt')
  const {world, machine} = setUp({...UNPUSHED, mappings: [{from: '~', to: 'home', files: ['.gitconfig', 'notes']}]})
  const withLfs = (name) => {
    const repository = pushedRepository(machine, `src/${name}`)
    repository.git('lfs', 'install')
    repository.git('lfs', 'track', '*.bin')
    repository.write({'big.bin': {content: 'pushed', mtime: 1e9}}).commit('big', {})
    repository.git('push', '--quiet')
    return repository
  }
  withLfs('pushed')
  withLfs('stashed').write({'big.bin': 'only in the stash'}).git('stash')
  const crypt = pushedRepository(machine, 'src/crypt')
  crypt.git('crypt', 'init')
  crypt.write({secret: {content: 'plain', mtime: 1e9}})
  crypt.commit('secret', {'.gitattributes': 'secret filter=git-crypt diff=git-crypt\n'}).git('push', '--quiet')
  expect((await machine.ok(['backup'])).stderr).toMatch(/stashed: the content of Git LFS files/)
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([
    'repository src/crypt: not pushed or saved: 1 file that git changes on the way into a commit, .git/git-crypt',
    'repository src/stashed: not pushed or saved: the Git LFS content of 1 file',
  ])
  const fresh = await settleAndMove(world, machine, findings)
  expect(fresh.read('src/pushed/big.bin')).toBe('pushed')
  expect(repositoryAt(fresh, 'src/pushed').git('status', '--short')).toBe('')
  expect(fresh.read('src/crypt/secret')).toBe('plain')
  repositoryAt(fresh, 'src/stashed').git('stash', 'pop')
  expect(fresh.read('src/stashed/big.bin')).toBe('only in the stash')
})

test('a repository that is copied whole needs no git, but what it borrows is named', async () => {
  const {world, machine} = setUp()
  const copied = initRepository(machine, 'notes/copied').commit('one').write({draft: 'x'})
  copied.git('clone', '--quiet', '--bare', '.', world.path('far/store.git'))
  copied.git('clone', '--quiet', '--shared', world.path('far/store.git'), '../borrower')
  copied.git('worktree', 'add', '--quiet', world.path('far/linked'))
  await machine.ok(['backup'])
  limitPrograms(world)
  fakeProgram(world, 'git', `echo ran > '${world.path('git-ran')}'; exit 1`)
  machine.env.PATH = `${world.env.PATH}:${machine.env.PATH}`
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([
    `repository notes/borrower: is copied without the objects in ${world.path('far/store.git/objects')}`,
    `repository notes/copied: is copied without its linked work tree ${world.path('far/linked')}`,
  ])
  expect(world.has('git-ran')).toBe(false)
  typeFixes(machine, findings)
  await machine.ok(['backup'])
  await machine.ok(['audit'])
})

test('a repository at the top of the home is never taken for pushed', async () => {
  const {world, machine} = setUp({'app-config': {from: '~', to: 'projects', unpushed: true}})
  const home = initRepository(machine, '').write({'.zshrc': 'x'})
  home.git('add', '.zshrc')
  home.git('commit', '--quiet', '--message', 'one')
  await machine.ok(['backup'])
  expect((await accountOf(machine)).pushed).toBeUndefined()
  const fresh = await settleAndMove(world, machine, await findingsOf(machine))
  expect(repositoryAt(fresh, '').git('status', '--short', '--untracked-files=no')).toBe('')
})

test('the repository that holds the backup is committed and pushed, and never added to itself', async () => {
  const {world, machine} = setUp({...UNPUSHED, destination: '~/src/laptop/backup'})
  Object.assign(machine.env, {EMAIL: 'test@example.invalid', GIT_AUTHOR_NAME: 'Test', GIT_COMMITTER_NAME: 'Test'})
  const laptop = pushedRepository(machine, 'src/laptop')
  await machine.ok(['backup'])
  laptop.commit('backup', {}).git('push', '--quiet')
  laptop.write({'README.md': 'stashed'}).git('stash')
  laptop.write({'todo.txt': 'x', 'README.md': null})
  await machine.ok(['backup'])
  const findings = await findingsOf(machine)
  expect(findings.map(({fix}) => fix).join()).not.toContain('computer-refresh add')
  typeFixes(machine, findings)
  await machine.ok(['audit'])
  expect(laptop.git('-C', world.path('remotes/laptop.git'), 'show', 'main:todo.txt')).toBe('x')

  laptop.write({id_rsa: 'key'})
  expect((await findingsOf(machine)).map(({fix}) => fix)).toEqual([
    'computer-refresh add refresh.yml --encrypt ~/src/laptop/id_rsa',
  ])
})
