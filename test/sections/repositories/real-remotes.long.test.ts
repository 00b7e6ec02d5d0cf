// Repositories that come back over real ssh, and with real git-lfs.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {findProgram} from '../../../src/system/programs.js'
import {needsPrograms} from '../../support/needs.js'
import {pushedRepository, repositoryAt} from '../../support/repositories.js'
import {startSshd} from '../../support/sshd.js'
import {makeWorld} from '../../support/world.js'

function setUp() {
  const world = makeWorld().config({
    main: {
      destination: './backup',
      mappings: [{from: '~', to: 'home', optional: true, files: ['.ssh', '.gitconfig']}],
      'app-config': {from: '~/src', to: 'projects', files: {include: ['.env']}, unpushed: true},
    },
  })
  return {world, old: world.machine('sam'), fresh: world.machine('alex')}
}

/** ssh finds its files by the account's home, and not by $HOME, so git names them. Every path is in the old home. */
async function overSsh(context, {knowsHost = true, more = ''} = {}) {
  const {world, old, fresh} = setUp()
  const {port, user, key, knownHost} = await startSshd(world, context)
  const app = pushedRepository(old, 'src/app').commit('unpushed').write({'.env': 'A=1'})
  app.git('remote', 'set-url', 'origin', `forge:${world.path('remotes/app.git')}`)
  const config = [
    `HostName 127.0.0.1\nPort ${port}\nUser ${user}`,
    `IdentityFile ${old.path('.ssh/key')}\nIdentitiesOnly yes\nIdentityAgent none`,
    `UserKnownHostsFile ${old.path('.ssh/known_hosts')}\nGlobalKnownHostsFile /dev/null`,
  ]
  old.write({
    '.gitconfig': `[core]\n\tsshCommand = ssh -F ${old.path('.ssh/config')}\n`,
    '.ssh/config': `${config.join('\n')}\n${more}`,
    '.ssh/key': {content: key, mode: 0o600},
    '.ssh/known_hosts': knowsHost ? knownHost : '',
  })
  await old.ok(['backup'])
  const state = app.state()
  world.write({sam: null})
  return {fresh, state, knownHost}
}

test.for(['', 'UseKeychain yes\n'])(
  'the restored key clones over ssh, with %j in its config',
  async (more, context) => {
    const {fresh, state} = await overSsh(context, {more})
    const {labels} = (await fresh.ok(['restore', '--all', '--json'])).json()
    expect(repositoryAt(fresh, 'src/app').state()).toEqual(state)
    expect(labels[0].oldHome.files.sort()).toEqual([fresh.path('.gitconfig'), fresh.path('.ssh/config')])
    await fresh.ok(['undo'])
    expect(fresh.tree()).toEqual({})
  },
)

test('a host whose key is unknown is named, and the next restore finishes', async (context) => {
  const {fresh, state, knownHost} = await overSsh(context, {knowsHost: false})
  expect((await fresh.exits(3, ['restore', '--all'])).stderr).toContain('Host key verification failed')
  expect(fresh.has('src/app')).toBe(false)
  await fresh.write({'.ssh/known_hosts': knownHost}).ok(['restore', '--all', '--keep-existing'])
  expect(repositoryAt(fresh, 'src/app').state()).toEqual(state)
})

/** Git reads a file as new as its index again. Without its filter that counts as changed, and would be saved whole. */
function commitOld(app, message, tree) {
  app.write(tree)
  for (const name of Object.keys(tree)) fs.utimesSync(`${app.root}/${name}`, 1000, 1000)
  app.commit(message, {})
}

function withLfs(context) {
  needsPrograms(context, 'git-lfs')
  const {world, old, fresh} = setUp()
  const app = pushedRepository(old, 'src/app')
  app.git('lfs', 'install')
  commitOld(app, 'big', {'art/.gitattributes': '*.bin filter=lfs -text\n', 'art/big.bin': 'content'})
  app.git('push', '--quiet')
  return {world, old, fresh, app}
}

test('Git LFS files come back, and one that the server lacks costs nothing else', async (context) => {
  const {old, fresh, app} = withLfs(context)
  commitOld(app, 'unpushed', {'art/new.bin': 'only here', note: 'work'})
  expect((await old.ok(['backup'])).stderr).toContain('Git LFS files in unpushed commits')
  expect((await fresh.exits(3, ['restore', '--all'])).stderr).toContain('Git LFS files are only pointers')
  expect([fresh.read('src/app/art/big.bin'), fresh.read('src/app/note')]).toEqual(['content', 'work'])
  expect(fresh.read('src/app/art/new.bin')).toMatch(/^version .*\noid sha256:/)
  expect(repositoryAt(fresh, 'src/app').git('status', '--short')).toBe('')
})

test('before git-lfs is installed, its files are pointers, and the advice fetches them', async (context) => {
  const {world, old, fresh} = withLfs(context)
  await old.ok(['backup'])
  world.write({'only-git/git': {link: findProgram('git')}})
  const {stderr} = await fresh.ok(['restore', '--all'], {env: {PATH: world.path('only-git')}})
  expect(stderr).toMatch(/only pointers.*lfs pull/s)
  repositoryAt(fresh, 'src/app').git('lfs', 'pull')
  expect(fresh.read('src/app/art/big.bin')).toBe('content')
})
