import fs from 'node:fs'
import {createServer} from 'node:http'
import {hostname} from 'node:os'
import {join} from 'node:path'
import {describe, expect, test, vi} from 'vitest'
import {withoutCredentials} from '../../../src/catalogue/secrets/in-text.js'
import {lastingRemotes} from '../../../src/sections/repositories/git/lasting-remotes.js'
import {synced} from '../../support/audit.js'
import {fakeProgram, limitPrograms} from '../../support/programs.js'
import {initRepository, pushedRepository, RESTORE, repositoryAt, setUp} from '../../support/repositories.js'
import {makeWorld, projectRoot} from '../../support/world.js'

describe('remotes.txt', () => {
  test('is what git prints, however the remotes are set up', async () => {
    const {world, old} = setUp(false)
    old.write({'.gitconfig': '[url "git@example.invalid:"]\n\tinsteadOf = work:\n'})
    const settings = {
      none: '',
      plain:
        '[remote "b"]\n\turl = /b\n[remote "Z"]\n\turl = ../z\n\turl = /z2\n[Remote "a.x"]\nURL=/a\r\npushurl = /p\n',
      quoted: '[remote "origin"]\n\turl = "/with space" ; why\n',
      rewritten: '[remote "origin"]\n\turl = work:team/app\n',
      included: '[include]\n\tpath = more\n',
      partial: '[remote "origin"]\n\turl = /p\n\tpromisor = true\n\tpartialclonefilter = blob:none\n',
    }
    for (const [name, text] of Object.entries(settings)) {
      initRepository(old, `src/${name}`).write({'.git/more': '[remote "extra"]\n\turl = /extra\n'})
      fs.appendFileSync(old.path(`src/${name}/.git/config`), text)
    }
    await old.ok(['backup'])
    for (const name of Object.keys(settings)) {
      expect(world.read(`backup/projects/${name}/remotes.txt`)).toBe(
        repositoryAt(old, `src/${name}`).git('remote', '-v'),
      )
    }
  })

  test.each([false, true])('a remote with only push URLs comes back (unpushed: %s)', async (unpushed) => {
    const {world, old, fresh} = setUp(unpushed)
    const app = pushedRepository(old, 'src/app')
    const urls = ['one.git', 'two.git'].map((name) => world.path('remotes', name))
    for (const url of urls) {
      app.git('init', '--quiet', '--bare', url)
      app.git('config', '--add', 'remote.both.pushurl', url)
    }
    app.git('config', 'remote.deploy.pushurl', urls[1])
    await old.ok(['backup'])
    await fresh.ok(RESTORE)
    const pushesOf = (repository) => repository.git('remote', '-v').match(/.*\(push\)/g)
    expect(pushesOf(app)).toHaveLength(4)
    expect(pushesOf(repositoryAt(fresh, 'src/app'))).toEqual(pushesOf(app))
  })

  test('needs no git process for an ordinary repository, and holds no credentials', async () => {
    const {world, old} = setUp(false)
    const app = initRepository(old, 'src/app').commit('first')
    app.git('remote', 'add', 'origin', 'https://me:hunter2@example.invalid/app.git')
    app.git('config', 'branch.main.remote', 'https://hunter2@example.invalid/app.git')
    app.git('config', 'branch.main.merge', 'refs/heads/main')
    limitPrograms(world)
    fakeProgram(world, 'git', `echo ran > '${world.path('git-ran')}'; exit 1`)
    await old.ok(['backup'], {env: {PATH: world.env.PATH}})
    expect(world.has('git-ran')).toBe(false)
    expect(world.read('backup/projects/app/remotes.txt')).toBe(
      'origin\thttps://example.invalid/app.git (fetch)\norigin\thttps://example.invalid/app.git (push)\n',
    )
    expect(world.read('backup/projects/app/_repository.json')).not.toContain('hunter2')
  })

  test.each([
    ['https://token@host/a.git', 'https://host/a.git'],
    ['https://me:p@ss@host:8443/a@b.git', 'https://host:8443/a@b.git'],
    ['https://me:pa/ss@host/a.git', 'https://host/a.git'],
    ['https://host:8443/a@b.git', 'https://host:8443/a@b.git'],
    ['https://host/a.git?access_token=x', 'https://host/a.git'],
    ['ssh://git:secret@host:22/a', 'ssh://git@host:22/a'],
    ['git@host:team/a.git', 'git@host:team/a.git'],
    ['file:///home/me@corp/a', 'file:///home/me@corp/a'],
  ])('%s is saved as %s', (url, saved) => expect(withoutCredentials(url)).toBe(saved))
})

describe('restore --repos', () => {
  test('clones with remotes and branch, lands plucked files, and can be undone', async () => {
    const {world, old, fresh} = setUp(false)
    const app = pushedRepository(old, 'src/team/app')
    app.git('switch', '--quiet', '--create', 'feature')
    app.commit('second').git('push', '--quiet', '--set-upstream', 'origin', 'feature')
    app.git('remote', 'add', 'mirror', world.path('remotes/app.git'))
    app.git('remote', 'set-url', '--push', 'mirror', 'nowhere')
    app.write({'.env': 'A=1\n'})
    pushedRepository(old, 'src/local').git('switch', '--quiet', '--create', 'only-here')
    await old.hasBackedUp()

    await fresh.ok([...RESTORE, '--dry-run'])
    expect(fresh.tree()).toEqual({})
    const {stderr} = await fresh.ok([...RESTORE, '--app-config'])
    expect(repositoryAt(fresh, 'src/team/app').state()).toEqual(app.state())
    expect(stderr).toContain('no remote has its branch "only-here"')
    expect(fs.readdirSync(fresh.path('src/local')).sort()).toEqual(['.git', 'README.md'])
    await fresh.ok(['undo'])
    expect(fresh.tree()).toEqual({})
  })

  test('leaves existing folders alone, and goes on after a clone that fails or wants a password', async () => {
    const {world, old, fresh} = setUp(false)
    const server = createServer((_request, response) => response.writeHead(401, {'WWW-Authenticate': 'Basic'}).end())
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
    world.cleanUps.push(() => server.close())
    for (const name of ['gone', 'occupied', 'works']) pushedRepository(old, `src/${name}`)
    initRepository(old, 'src/asks').git('remote', 'add', 'origin', `http://127.0.0.1:${server.address().port}/a.git`)
    await old.write({'src/gone/.env': 'A=1'}).hasBackedUp()
    world.write({'remotes/gone.git': null})
    const before = fresh.write({'src/occupied/mine.txt': 'mine'}).tree('src/occupied')

    const {stderr} = await fresh.exits(3, [...RESTORE, '--app-config'])
    expect(stderr).toMatch(/src\/asks: it was not cloned: .*prompts disabled/)
    expect(stderr).toContain('src/gone: it was not cloned')
    expect(stderr).toContain('mv ~/src/occupied ~/src/occupied.old')
    expect(fresh.tree('src/occupied')).toEqual(before)
    expect(fs.readdirSync(fresh.path('src')).sort()).toEqual(['occupied', 'works'])
    expect(fresh.read('src/works/README.md')).toBe('hello\n')
  })
})

describe('unpushed: true', () => {
  test('brings back every kind of local work, and leaves the source as it was', async () => {
    const {world, old, fresh} = setUp(true)
    const tracked = {
      '.gitignore': 'ignored\n',
      edited: '1',
      both: '1',
      gone: '1',
      'dir/gone': '1',
      moved: 'm',
      hidden: '1',
    }
    const app = pushedRepository(old, 'src/app', {...tracked, swap: 'file', 'was/folder': '1'})
    app.git('tag', '--annotate', '--message', 'release', 'v1')
    app.git('switch', '--quiet', '--create', 'local/idea')
    app.commit('idea').git('tag', 'light')
    app.git('notes', 'add', '--message', 'a note')
    for (const name of ['older', 'newer']) {
      app.write({edited: name, [`${name}.new`]: name}).git('stash', 'push', '--include-untracked', '--message', name)
    }
    app.write({both: 'staged', added: Buffer.from([0, 255, 1])}).git('add', 'both', 'added')
    app.git('mv', 'moved', 'renamed')
    app.git('update-index', '--assume-unchanged', 'hidden')
    app.write({
      both: 'unstaged',
      edited: 'a\r\nb',
      gone: null,
      dir: null,
      hidden: 'edited',
      ignored: 'x',
      swap: null,
      was: null,
    })
    app.write({
      'swap/inner': 'x',
      was: {link: 'swap'},
      'new dir/run\n.sh': {content: '#!', mode: 0o750},
      'caf\udce9': 'x',
    })
    app.write({'.git/hooks/post-index-change': {content: `#!/bin/sh\ntouch '${world.path('ran')}'`, mode: 0o755}})
    app.git('config', 'core.fsmonitor', '.git/hooks/post-index-change')
    app.git('config', 'filter.spy.clean', '.git/hooks/post-index-change; cat')
    app.write({'.git/info/attributes': '* filter=spy\n', '.gitignore': {content: 'ignored\n', mtime: 1e9}})
    const source = old.tree()

    await old.ok(['backup'])
    const stored = world.tree('backup')
    await old.ok(['backup'])
    await old.ok(['status'])
    expect(world.tree('backup')).toEqual(stored)
    expect(old.tree()).toEqual(source)
    expect(world.has('ran')).toBe(false)

    await fresh.ok(RESTORE)
    expect(world.has('ran')).toBe(false)
    const restored = repositoryAt(fresh, 'src/app')
    restored.git('update-index', '--assume-unchanged', 'hidden')
    expect(restored.state()).toEqual(app.state())
    const options = {times: false, skip: ['.git', 'ignored']}
    expect(fresh.tree('src/app', options)).toEqual(old.tree('src/app', options))
    expect(fresh.has('src/app/ignored')).toBe(false)
    restored.git('fsck', '--full')
    expect(restored.git('show', 'stash@{1}^3:older.new')).toBe('older')
    expect((await fresh.ok(RESTORE)).stderr).not.toContain('lacks')
  })

  test('keeps the last good copy of a repository that has become unreadable', async () => {
    const {old, fresh} = setUp(true)
    const app = initRepository(old, 'src/app').commit('one').write({draft: 'x'})
    const good = app.state()
    await old.hasBackedUp()
    app.write({'.git/index': 'broken'})
    expect((await old.exits(3, ['backup'])).stderr).toContain('src/app: the repository was not saved')

    app.write({'.git/index': null, draft: null}).commit('two')
    const blob = app.git('rev-parse', 'HEAD:two.txt').trim()
    app.write({[`.git/objects/${blob.slice(0, 2)}/${blob.slice(2)}`]: null, draft: 'x'})
    expect((await old.exits(3, ['backup'])).stderr).toContain('commits.bundle')
    await fresh.ok(RESTORE)
    expect(repositoryAt(fresh, 'src/app').state()).toEqual(good)
  })
})

describe('after an earlier restore --app-config', () => {
  async function restoredEarly() {
    const {world, old, fresh} = setUp(false)
    pushedRepository(old, 'src/app').write({'.env': {content: 'A=1', mode: 0o600}, 'api/.env': 'B=2'})
    await old.ok(['backup'])
    await fresh.ok(['restore', '--app-config'])
    return {world, fresh}
  }

  test('the clone takes in the files that are there, and undo gives them back', async () => {
    const {fresh} = await restoredEarly()
    const before = fresh.write({'src/app/api/.env': 'edited'}).tree('src/app')
    const {stderr} = await fresh.ok([...RESTORE, '--app-config', '--keep-existing'])
    expect(stderr).toContain('went through 1 repository\n')
    expect(fresh.read('src/app/README.md')).toBe('hello\n')
    for (const name of ['.env', 'api/.env']) expect(fresh.tree('src/app')[name]).toEqual(before[name])
    await fresh.ok(['undo'])
    expect(fresh.tree('src/app')).toEqual(before)
  })

  test('any other file, or a clone that fails, leaves the folder as it is', async () => {
    const {world, fresh} = await restoredEarly()
    fresh.write({'src/app/api/mine.txt': 'mine'})
    expect((await fresh.exits(3, RESTORE)).stdout).toContain('not cloned: ~/src/app')
    const before = fresh.write({'src/app/api/mine.txt': null}).tree('src/app')
    world.write({remotes: null})
    expect((await fresh.exits(3, RESTORE)).stdout).not.toContain('undo')
    expect(fresh.tree('src/app')).toEqual(before)
  })
})

test('a record has version 2 only if it holds what version 1 cannot', async () => {
  const {world, old} = setUp(true)
  pushedRepository(old, 'src/plain').commit('more').git('tag', 'v1')
  pushedRepository(old, 'src/refs').git('update-ref', 'refs/patches/one', 'HEAD')
  pushedRepository(old, 'src/setup').git('config', 'user.name', 'Sam')
  await old.ok(['backup'])
  const versionsOf = (name) =>
    ['_repository', '_unpushed/commits', '_unpushed/changes'].map(
      (record) => JSON.parse(world.read(`backup/projects/${name}/${record}.json`)).version,
    )
  expect(['plain', 'refs', 'setup'].map(versionsOf)).toEqual([
    [1, 1, 1],
    [1, 2, 1],
    [2, 1, 1],
  ])
  expect(world.has('backup/projects/plain/_unpushed/setup.json')).toBe(false)
})

test('the frozen records of both versions restore', async () => {
  const world = makeWorld()
  fs.cpSync(join(projectRoot, 'test/fixtures/repositories-v2'), world.root, {recursive: true})
  const fresh = world.machine('new')
  await fresh.ok(RESTORE)
  expect(repositoryAt(fresh, 'src/one').git('log', '--format=%s')).toBe('first\n')
  const two = repositoryAt(fresh, 'src/two')
  expect(two.git('log', '-1', '--format=%s', 'refs/patches/p')).toBe('first\n')
  expect(two.git('config', 'user.name')).toBe('Sam\n')
  expect(fresh.read('src/two/.git/hooks/pre-push')).toBe('#!/bin/sh\n')
})

test.each([
  ['git@example.invalid:a.git', true],
  ['https://example.invalid/a.git', true],
  ['localhost:a.git', false],
  ['ssh://git@LOCALHOST:2222/a.git', false],
  ['http://127.8.0.1:3000/a.git', false],
  ['git://127.1/a.git', false],
  ['ssh://[::1]/a.git', false],
  ['me@[::ffff:127.0.0.1]:a.git', false],
  [`me@${hostname()}:a.git`, false],
  [`ssh://${hostname().split('.')[0]}.local/a.git`, false],
  ['box:a.git', false],
  ['codecommit::eu-west-1://a', false],
  ['../../disk/a.git', false],
  ['../../Dropbox/a.git', false],
  ['../../synced/a.git', true],
  ['../../synced/absent.git', false],
  ['~/Dropbox/a.git', false],
])('the remote %s outlives this machine: %s', async (url, lasts) => {
  const world = makeWorld()
  const folders = ['disk', 'Dropbox', 'synced', 'home/Dropbox'].map((name) => [`${name}/a.git/`, {}])
  world.write({...Object.fromEntries(folders), ...synced('synced'), ...synced('home/Dropbox')})
  world.write({'home/.ssh/config': 'Host box\n  HostName 127.0.0.1\n'})
  vi.stubEnv('HOME', world.path('home'))
  world.cleanUps.push(() => vi.unstubAllEnvs())
  const remotes = [{name: 'origin', url, pushUrls: []}]
  expect(await lastingRemotes(remotes, world.path('home/app'))).toEqual(lasts ? remotes : [])
})
