import fs from 'node:fs'
import {expect, test} from 'vitest'
import {needsPrograms} from '../../support/needs.js'
import {pushedRepository, RESTORE, repositoryAt, setUp} from '../../support/repositories.js'
import {onTerminal} from '../../support/terminal.js'

const script = (text) => ({content: `#!/bin/sh\n${text}\n`, mode: 0o755})

test('autostashes, every ref, settings and hooks come back, and nothing of them is run', async () => {
  const {world, old, fresh} = setUp(true)
  const spy = `touch '${world.path('ran')}'`
  const app = pushedRepository(old, 'src/app', {a: '1', b: '1', '.gitattributes': 'a filter=spy\n'})
  app.commit('patch').git('update-ref', 'refs/patches/main/p1', 'HEAD')
  app.commit('imported').git('update-ref', 'refs/remotes/svn/trunk', 'HEAD')
  app.git('update-ref', 'refs/blobs/key', app.git('hash-object', '-w', '.git/description').trim())
  app.git('reset', '--quiet', '--hard', 'origin/main')
  app.git('worktree', 'add', '--quiet', '-b', 'topic', '../linked')
  const linked = repositoryAt(old, 'src/linked').commit('mine', {a: 'mine'}).write({b: 'in the rebase'})
  app.commit('theirs', {a: 'theirs'}).write({b: 'in the merge'})
  expect(() => app.git('merge', '--autostash', 'topic')).toThrow('CONFLICT')
  expect(() => linked.git('rebase', '--autostash', 'main')).toThrow('CONFLICT')
  const settings = {
    'user.email': 'sam@client.test',
    'alias.odd': '!echo "a\\b" ; # c\n\td',
    'include.path': old.path('.gitconfig-work'),
    'filter.spy.smudge': `${spy}; cat`,
    'core.fsmonitor': spy,
  }
  for (const [key, value] of Object.entries(settings)) app.git('config', key, value)
  app.write({
    '.git/hooks/post-checkout': script(`${spy}; ${old.path('bin/check')}`),
    '.git/hooks/pre-push': {link: old.path('bin/check')},
    '.git/info/exclude': 'scratch\n',
  })
  await old.ok(['backup'])

  expect((await fresh.ok([...RESTORE, '--dry-run'])).stderr).toContain('hooks/post-checkout')
  const {stderr} = await fresh.ok(RESTORE)
  expect(world.has('ran')).toBe(false)
  for (const name of ['hooks/post-checkout', 'hooks/pre-push', 'core.fsmonitor', 'alias.odd', 'include.path'])
    expect(stderr).toContain(name)
  const restored = repositoryAt(fresh, 'src/app')
  for (const [key, value] of Object.entries(settings))
    expect(restored.git('config', key)).toBe(`${value.replace(old.root, fresh.root)}\n`)
  expect(restored.git('for-each-ref', 'refs/patches', 'refs/remotes/svn', 'refs/blobs')).toBe(
    app.git('for-each-ref', 'refs/patches', 'refs/remotes/svn', 'refs/blobs'),
  )
  expect([0, 1].map((number) => restored.git('show', `stash@{${number}}:b`))).toEqual(['in the merge', 'in the rebase'])
  expect(fresh.read('src/app/.git/hooks/post-checkout')).toContain(fresh.path('bin/check'))
  expect(fs.statSync(fresh.path('src/app/.git/hooks/post-checkout')).mode & 0o777).toBe(0o755)
  expect(fs.readlinkSync(fresh.path('src/app/.git/hooks/pre-push'))).toBe(fresh.path('bin/check'))
  expect(fresh.read('src/app/.git/info/exclude')).toBe('scratch\n')
  expect(fresh.read('src/linked/a')).toBe(old.read('src/linked/a'))
  expect((await fresh.ok(RESTORE)).stderr).not.toContain('lacks')
  await fresh.ok(['backup'])
})

test('credentials in settings and hooks travel only in an encrypted label', async () => {
  const {world, old, fresh} = setUp(true)
  const token = `ghp_${'hunter2'.repeat(6)}`
  const app = pushedRepository(old, 'src/app').write({'.git/hooks/pre-push': script(`notify ${token}`)})
  const secrets = {
    'http.extraheader': 'Authorization: Basic hunter2',
    'sendemail.smtppass': 'hunter2',
    'url.https://me:hunter2@example.invalid/.insteadof': 'work:',
    'alias.ship': `!ship ${token}`,
    'remote.origin.pushurl': 'https://me:hunter2@example.invalid/app.git',
  }
  for (const [key, value] of Object.entries({...secrets, 'user.signingkey': 'ABCD'})) app.git('config', key, value)
  const {output} = await old.ok(['backup'])
  expect(output).toMatch(/hold credentials.*http\.extraheader.*hooks\/pre-push/)
  expect(output).not.toContain('hunter2')
  const stored = fs.readdirSync(world.path('backup'), {recursive: true, withFileTypes: true})
  for (const file of stored.filter((each) => each.isFile()))
    expect(fs.readFileSync(`${file.parentPath}/${file.name}`, 'latin1')).not.toContain('hunter2')
  expect(world.read('backup/projects/app/_unpushed/setup.json')).toContain('ABCD')

  const destination = {type: 'folder', path: './vault', encrypt: true}
  world.config({code: {destination, 'app-config': {from: '~/src', to: 'projects', unpushed: true}}})
  const env = {COMPUTER_REFRESH_PASSPHRASE: 'a made-up test passphrase'}
  await old.ok(['backup'], {env})
  expect((await fresh.ok(RESTORE, {env})).output).not.toContain('hunter2')
  for (const [key, value] of Object.entries(secrets))
    expect(repositoryAt(fresh, 'src/app').git('config', '--get-all', key)).toBe(`${value}\n`)
  expect(fresh.read('src/app/.git/hooks/pre-push')).toContain(token)
})

test('a terminal is shown hooks and programs first, unless --yes answers', async (context) => {
  needsPrograms(context, 'tmux')
  const {world, old, fresh} = setUp(true)
  const app = pushedRepository(old, 'src/app').write({'.git/hooks/pre-push': script('make check')})
  app.git('config', 'core.pager', 'most')
  app.git('config', 'user.name', 'Sam')
  await old.ok(['backup'])

  const terminal = onTerminal(world, fresh, RESTORE)
  expect(await terminal.shows(/Y\/n|exit/)).toMatch(/hooks\/pre-push[\s\S]*make check[\s\S]*core\.pager = "most"/)
  terminal.type('n', 'Enter')
  expect(await terminal.shows(/exit \d/)).toContain('exit 0')
  expect(fresh.has('src/app/.git/hooks/pre-push')).toBe(false)
  expect(fresh.read('src/app/.git/config')).toContain('Sam')
  expect(fresh.read('src/app/.git/config')).not.toContain('most')
  expect(fresh.read('src/app/.git/not-installed/config')).toContain('most')
  expect(fresh.read('src/app/.git/not-installed/hooks/pre-push')).toContain('make check')

  await fresh.ok(['undo'])
  expect(await onTerminal(world, fresh, [...RESTORE, '--yes']).shows(/Y\/n|exit \d/)).toContain('exit 0')
  expect(fresh.read('src/app/.git/hooks/pre-push')).toContain('make check')
})

test('a repository whose remote goes with the machine is bundled whole', async () => {
  const {world, old, fresh} = setUp(true)
  const app = pushedRepository(old, 'src/app')
  app.git('clone', '--quiet', '--bare', '.', world.path('disk/app.git'))
  app.git('remote', 'set-url', 'origin', world.path('disk/app.git'))
  app.commit('only-there').git('push', '--quiet', 'origin', 'HEAD:refs/heads/other')
  app.git('reset', '--quiet', '--hard', 'HEAD~')
  await old.ok(['backup'])
  world.write({disk: null, remotes: null})
  await fresh.ok(RESTORE)
  const restored = repositoryAt(fresh, 'src/app')
  expect(restored.state()).toEqual(app.state())
  expect(restored.git('show', 'origin/other:only-there.txt')).toBe('only-there')
})
