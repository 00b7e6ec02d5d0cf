import fs from 'node:fs'
import {createServer} from 'node:http'
import {describe, expect, test} from 'vitest'
import {withoutCredentials} from '../src/sections/repositories/remotes.js'
import {sha256Of} from '../src/system/ids.js'
import {fakeProgram, limitPrograms} from './support/programs.js'
import {initRepository, pushedRepository, repositoryAt} from './support/repositories.js'
import {makeWorld} from './support/world.js'

const RESTORE = ['restore', 'refresh.yml', '--repos']

function setUp(unpushed, world = makeWorld()) {
  const files = {include: ['.env']}
  world.config({code: {destination: './backup', 'app-config': {from: '~/src', to: 'projects', files, unpushed}}})
  return {world, old: world.machine('old'), fresh: world.machine('new')}
}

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
    await old.ok(['backup'])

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
    await old.write({'src/gone/.env': 'A=1'}).ok(['backup'])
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
      newer: ['_repository.json', (record) => (record.version = 2)],
    }
    for (const name of Object.keys(alterations)) pushedRepository(old, `src/${name}`)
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

  test('keeps the last good copy of a repository that has become unreadable', async () => {
    const {old, fresh} = setUp(true)
    const app = initRepository(old, 'src/app').commit('one').write({draft: 'x'})
    const good = app.state()
    await old.ok(['backup'])
    app.write({'.git/index': 'broken'})
    expect((await old.exits(3, ['backup'])).stderr).toContain('src/app: the repository was not saved')

    app.write({'.git/index': null, draft: null}).commit('two')
    const blob = app.git('rev-parse', 'HEAD:two.txt').trim()
    app.write({[`.git/objects/${blob.slice(0, 2)}/${blob.slice(2)}`]: null, draft: 'x'})
    expect((await old.exits(3, ['backup'])).stderr).toContain('commits.bundle')
    await fresh.ok(RESTORE)
    expect(repositoryAt(fresh, 'src/app').state()).toEqual(good)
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
})
