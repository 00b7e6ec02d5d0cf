import fs from 'node:fs'
import {expect, test} from 'vitest'
import {CODE, findingsOf, linesOf, NOTES, setUp, synced, typeFixes, VAULT} from '../support/audit.js'
import {needsPrograms} from '../support/needs.js'
import {initRepository, pushedRepository, repositoryAt} from '../support/repositories.js'

test('a backup on this disk counts once git has carried it away, or it is ignored', async () => {
  const {machine} = setUp({destination: '~/laptop/backup'})
  await machine.ok(['backup'])
  expect(linesOf(await findingsOf(machine))).toEqual([
    'same-disk laptop/backup: this backup is on this same disk, outside any synced folder',
  ])
  fs.renameSync(machine.path('laptop'), machine.path('aside'))
  pushedRepository(machine, 'laptop', {'.gitignore': 'a.txt\n'})
  fs.renameSync(machine.path('aside/backup'), machine.path('laptop/backup'))
  Object.assign(machine.env, {EMAIL: 'test@example.invalid', GIT_AUTHOR_NAME: 'Test', GIT_COMMITTER_NAME: 'Test'})
  for (const expected of ['is not committed', '1 file that git ignores']) {
    const findings = await findingsOf(machine)
    expect(linesOf(findings)).toEqual([expect.stringContaining(expected)])
    typeFixes(machine, findings)
  }
  await machine.ok(['audit'])

  const ignoring = setUp({destination: '~/backup', audit: {ignore: ['same-disk']}}).machine
  await ignoring.ok(['backup'])
  expect((await ignoring.ok(['audit'])).stdout).toContain('Ignored, as you asked: same-disk')
})

test('names unsaved work by repository and branch, in a label or not', async () => {
  const {machine} = setUp({'app-config': CODE})
  pushedRepository(machine, 'src/clean')
  machine.write({'src/hollow/.git/': {}})
  const app = pushedRepository(machine, 'src/app')
  app.git('switch', '--quiet', '--create', 'idea')
  app.commit('one').commit('two').git('worktree', 'add', '--quiet', '--detach', '../linked')
  repositoryAt(machine, 'src/linked').write({draft: 'x'})
  pushedRepository(machine, 'elsewhere/stashed').write({'README.md': 'edited'}).git('stash')
  initRepository(machine, 'elsewhere/alone').commit('one')
  initRepository(machine, 'notes/covered').commit('one').write({draft: 'x'})
  await machine.ok(['backup'])
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([
    'repository elsewhere/alone: no remote off this machine; not saved: 1 commit on main',
    'repository elsewhere/stashed: not pushed or saved: 1 stash',
    'repository src/app: not pushed or saved: 2 commits on idea',
    'repository src/linked: not pushed or saved: 1 uncommitted file',
  ])
  typeFixes(machine, findings)
  await machine.ok(['backup'])
  await machine.ok(['audit'])
})

test('work that `unpushed` saved is safe until there is more', async () => {
  const {machine} = setUp({'app-config': {...CODE, unpushed: true}})
  const app = pushedRepository(machine, 'src/app').commit('one').write({draft: 'x', 'README.md': null})
  await machine.ok(['backup'])
  await machine.ok(['audit'])
  app.git('commit', '--quiet', '--allow-empty', '--message', 'two')
  app.write({draft: 'edited'})
  expect(linesOf(await findingsOf(machine))).toContain(
    'repository src/app: not pushed or saved: 2 commits on main, 1 uncommitted file on main',
  )
  await machine.ok(['backup'])
  app.write({'.git/lfs/objects/ab/content': 'x'})
  expect(linesOf(await findingsOf(machine))).toEqual([
    expect.stringContaining('not pushed or saved: the Git LFS content of 1 file'),
  ])
})

test('finds what nobody listed, and fits it on one screen', async () => {
  const secrets = {
    destination: {type: 'folder', path: '~/Dropbox/vault', encrypt: true},
    mappings: [{from: '~/keys', to: 'keys'}],
  }
  const {machine} = setUp(
    {audit: {ignore: ['~/Downloads', '*.iso']}, 'app-config': {from: '~/work', to: 'work'}},
    {secrets},
  )
  pushedRepository(machine, 'work/app', {'.gitignore': '.env\n', '.env.test': 'A=1'}).write({'.env': 'A=1'})
  machine.write({
    '.gitconfig': '[user]\n',
    '.ssh/config': 'Host *\n',
    '.tmux.conf': 'set\n',
    '.vimrc': 'set\n',
    'Documents/tax.pdf': 'small',
    'keys/a': 'a',
    'scraps/todo': 'small',
    'notes/link': {link: machine.world.write({'outside/todo': 'small'}).path('outside/todo')},
    'notes/shell': {link: '/bin/sh'},
    'notes/id_rsa': 'key',
  })
  for (const name of ['data/set/big', 'Downloads/big', 'images/big.iso', '.cache/big', 'Dropbox/big']) {
    fs.truncateSync(machine.write({[name]: ''}).path(name), 60e6)
  }
  await machine.ok(['key', 'init', '--no-passphrase'])
  await machine.ok(['backup'])
  const findings = await findingsOf(machine)
  expect(
    linesOf(findings)
      .map((line) => line.split(':')[0])
      .sort(),
  ).toEqual([
    'key secrets',
    'link notes/link',
    'secret notes/id_rsa',
    ...['.gitconfig', '.ssh', '.tmux.conf', '.vimrc', 'Documents', 'data', 'scraps', 'work/app/.env'].map(
      (path) => `uncovered ${path}`,
    ),
  ])
  const {stdout} = await machine.exits(3, ['audit'])
  expect(stdout.split('\n').length).toBeLessThan(28)
  expect(stdout).toMatch(/^key [\s\S]*^uncovered ~\/.ssh[\s\S]*^link [\s\S]*^secret /m)
  expect(stdout).toContain('11 things to settle (7 shown')

  machine.write({data: null})
  typeFixes(
    machine,
    findings.filter(({path}) => !path?.endsWith('data')),
  )
  const left = await findingsOf(machine)
  expect(linesOf(left)).toEqual([expect.stringContaining('previous/notes/id_rsa: this earlier copy')])
  typeFixes(machine, left)
  await machine.ok(['audit'])
})

test('a vault needs a passphrase, or a key that is not on this machine', async () => {
  const {world, machine} = setUp({destination: VAULT})
  await machine.ok(['key', 'init', '--no-passphrase'])
  await machine.ok(['backup'])
  const {stdout: key} = await machine.ok(['key', 'export'])
  await machine.ok(['audit'])
  await machine.write({'notes/vault.key': key}).ok(['backup'])
  expect(linesOf(await findingsOf(machine))).toEqual([
    'key main: its vault has no passphrase, and the key in ~/notes/vault.key goes with this machine',
  ])
  await machine.write({'Dropbox/vault.key': key}).ok(['audit'])

  await machine.write({'Dropbox/vault.key': null, 'notes/vault.key': null}).ok(['backup'])
  machine.env.COMPUTER_REFRESH_KEY_FILE = world.write({'same-disk.key': key}).path('same-disk.key')
  const findings = await findingsOf(machine)
  expect(linesOf(findings)).toEqual([expect.stringContaining('same-disk.key goes with this machine')])
  typeFixes(machine, findings)
  await machine.ok(['audit'])
})

test.for([
  ['another label is still there', '~/Dropbox/backup'],
  ['a folder elsewhere', './cloud/plain'],
  ['a zip', {type: 'zip', path: './cloud/plain.zip'}],
])('plain copies that a changed YAML file left behind are named: %s', async ([_, destination], context) => {
  needsPrograms(context, 'zip')
  const keys = (where) => ({destination: where, mappings: [{from: '~/.ssh', to: 'ssh'}]})
  const {world, machine} = setUp({}, {keys: keys(destination)})
  world.write(synced('cloud'))
  await machine.write({'.ssh/id_rsa': 'key', '.ssh/id_ecdsa': 'older key', '.ssh/config': 'Host *'}).ok(['backup'])
  world.config({main: {destination: '~/Dropbox/backup', mappings: [NOTES]}, keys: keys(VAULT)})
  await machine.write({'.ssh/id_ecdsa': null}).ok(['backup'])
  const [gone, saved, ...others] = await findingsOf(machine)
  expect(others).toEqual([])
  expect(saved.line).toMatch(/id_rsa.* left behind,? holds a private key in the clear$/)
  expect(gone.fix).toMatch(/^~\/.ssh\/id_ecdsa is gone, so keep this copy/)
  typeFixes(machine, [saved, {fix: gone.fix.split('To delete it: ')[1]}])
  expect((await machine.ok(['audit'])).stdout).toContain('still holds the plain copies of "keys"')
})

test.for([
  ['zip', {type: 'zip', path: '~/Dropbox/backup.zip'}],
  ['rclone', {type: 'rclone', remote: 'disk:backup', encrypt: false}],
])(
  'the earlier copy of a secret is named, with the %s command that deletes it',
  async ([program, destination], context) => {
    needsPrograms(context, program)
    const {world, machine} = setUp({destination})
    world.write({'rclone.conf': `[disk]\ntype = alias\nremote = ${world.path('remote')}\n`, 'remote/': {}})
    machine.env.RCLONE_CONFIG = world.path('rclone.conf')
    machine.write({'notes/[a]/id_rsa': 'key', 'Dropbox/': {}})
    await machine.ok(['backup'])
    await machine.write({'notes/[a]': null}).ok(['backup'])
    const findings = await findingsOf(machine)
    expect(linesOf(findings)).toEqual([
      expect.stringContaining('its earlier copy of notes/[a]/id_rsa holds a private key'),
    ])
    typeFixes(machine, findings)
    await machine.ok(['audit'])
  },
)

test('many repositories bring no warning from Node, and one that is copied whole none from backup', async () => {
  const {machine} = setUp({'app-config': {...CODE, unpushed: true}})
  for (const name of 'abcdefgh') pushedRepository(machine, `src/${name}`).commit('draft')
  machine.write({'src/a/.git/MERGE_HEAD': repositoryAt(machine, 'src/a').git('rev-parse', 'HEAD~')})
  expect((await machine.ok(['backup'])).stderr).toContain('a merge is under way')
  const {stdout, stderr} = await machine.exits(3, ['audit', '--json'])
  expect(stderr).toBe('')
  expect(JSON.parse(stdout).findings).toMatchObject([{kind: 'repository', paths: [machine.path('src/a')]}])
  await machine.ok(['add', '~/src/a'])
  expect((await machine.ok(['backup'])).stderr).not.toContain('warning')
})

test('the old machine is not told to restore a backup that the new one has taken over', async () => {
  const {world, machine} = setUp({destination: './Dropbox/backup'})
  world.write(synced('Dropbox'))
  await machine.ok(['backup'])
  const next = world.machine('next')
  for (const command of ['restore', 'backup']) await next.ok([command])
  const [finding, ...others] = await findingsOf(machine)
  expect([finding.message, others]).toEqual([expect.stringContaining('has taken it over from this one'), []])
  expect(finding.fix).toMatch(/run the audit there/)
})
