import fs from 'node:fs'
import {expect, test, vi} from 'vitest'
import {restore} from '../../src/index.js'
import {todo} from '../../src/operations/todo.js'
import {undo} from '../../src/operations/undo.js'
import {sectionNamed} from '../../src/sections/table.js'
import {keeping, printing, setUp, takeCalls} from '../support/packages.js'
import {fakeProgram, limitPrograms} from '../support/programs.js'
import {makeWorld} from '../support/world.js'

/** An old machine that has these packages, by program, and has backed up their lists. */
async function moveWith(had, packages = 'auto') {
  const world = makeWorld()
  limitPrograms(world)
  const {old, fresh} = setUp(packages, world)
  for (const [program, names] of Object.entries(had)) {
    keeping(world, program)
    old.write({[`.${program}`]: `${names}\n`})
  }
  await old.hasBackedUp()
  const restoring = (options = {}) => fresh.within(() => restore(world.path('refresh.yml'), options))
  return {world, old, fresh, restoring, listing: (options = {}) => fresh.within(() => todo(options))}
}

const INSTALL = {install: true, yes: true}
const messagesOf = ({notices}) => notices.map(({message}) => message)
const itemsOf = ({todo}) => Object.fromEntries(todo.install.map(({name, items}) => [name, items]))

test('one dead name does not stop the rest, a second run does only what is left, and undo says what stays', async () => {
  const {world, fresh} = await moveWith({npm: 'a b dead z', code: 'dead.one good.one'})
  const {stdout, stderr} = await fresh.exits(3, ['restore', '--install', '--yes'])
  expect(stderr).toMatch(/4 npm packages \(undo cannot remove packages\):\n {2}npm install --global a b dead z\n/)
  expect(stderr).toContain('npm did not install dead: npm failed: error: dead was not found')
  expect(stdout).toContain('4 npm packages: 3 installed, 1 failed')
  expect(stdout).toContain('To take this restore back, except for its packages')
  expect(stdout).toMatch(/To do.*computer-refresh todo.*\n.*\n +1 npm package\n +npm install --global dead\n/)
  expect([fresh.read('.npm'), fresh.read('.code')]).toEqual(['a b z\n', ' good.one\n'])
  takeCalls(world)

  const again = (await fresh.exits(3, ['restore', '--install', '--yes', '--json'])).json()
  expect(takeCalls(world)).toEqual(['npm install --global dead', 'code --install-extension dead.one'])
  expect(again.install[0]).toMatchObject({name: 'npm', state: 'run', done: [], failed: [{name: 'dead'}]})
  expect(again.labels[0].packages[0]).toEqual({
    manager: 'npm',
    missing: ['dead'],
    commands: ['npm install --global dead'],
  })
  expect((await fresh.ok(['undo', '-v'])).stdout).toContain(
    'cannot be undone, so these stay: npm a, npm b, npm z, vscode good.one',
  )
})

test('nothing is run without the flag, in a dry run, with nobody to ask, or after a no', async () => {
  const {world, fresh, restoring} = await moveWith({npm: 'a', code: 'b.c'})
  const dry = await restoring({...INSTALL, dryRun: true})
  expect(dry.install).toMatchObject([{state: 'planned', shown: ['npm install --global a']}, {state: 'planned'}])
  expect(world.has('new.state/computer-refresh/todo.json')).toBe(false)
  expect(await restoring({yes: true})).toMatchObject({exitCode: 0, install: undefined})
  const unasked = await restoring({install: true})
  expect(unasked).toMatchObject({exitCode: 3, install: [{state: 'unasked'}, {state: 'unasked'}]})
  await expect(restoring({...INSTALL, to: world.path('peek')})).rejects.toThrow('takes no globs and no --to')
  expect(takeCalls(world)).toEqual([])

  const events = []
  const installDisplay = {hasTerminal: false, onGroup: async ({shown}) => events.push(...shown)}
  const prompts = {confirm: async (question) => events.push(question) > 2}
  const asked = await restoring({install: true, prompts, installDisplay})
  expect(events).toEqual([
    'npm install --global a',
    'Install 1 npm package?',
    'code --install-extension b.c',
    'Install 1 VS Code extension?',
  ])
  expect(asked).toMatchObject({exitCode: 0, install: [{state: 'declined'}, {state: 'run', done: ['b.c']}]})
  expect(fresh.has('.npm')).toBe(false)
})

test('a manager that another group brings is used, in either order, and one that never comes is named', async () => {
  const {world, restoring, listing} = await moveWith({npm: 'tool', code: 'b.c'})
  const [npm, code] = [world.read('programs/npm'), world.read('programs/code')]
  world.write({'programs/npm': null, 'programs/code': null})
  const waiting = await restoring(INSTALL)
  expect(waiting.exitCode).toBe(3)
  expect(messagesOf(waiting)[0]).toBe('1 npm package must wait: npm is not installed, or not on the PATH')

  world.write({'later/npm': {content: npm, mode: 0o755}})
  world.write({
    'programs/code': {
      content: `${code}/bin/ln -s '${world.path('later/npm')}' '${world.path('programs')}'\n`,
      mode: 0o755,
    },
  })
  expect(await listing(INSTALL)).toMatchObject({exitCode: 0, todo: {install: []}})
  expect(takeCalls(world)).toEqual(['code --install-extension b.c', 'npm install --global tool'])
})

test('the list outlives the first backup and the destination, and leaves out what has been done', async () => {
  const {world, fresh, restoring, listing} = await moveWith({npm: 'a b c'})
  fresh.write({'.npm': 'a\n'})
  expect(itemsOf(await restoring())).toEqual({npm: ['b', 'c']})
  // One is installed by hand, and one is removed on purpose.
  fresh.write({'.npm': 'b\n'})
  await fresh.hasBackedUp()
  expect(itemsOf(await restoring())).toEqual({npm: ['c']})
  world.write({backup: null})
  expect(itemsOf(await listing())).toEqual({npm: ['c']})
  expect((await fresh.ok(['todo', '--install', '--yes'])).stdout).toBe(
    '1 npm package: 1 installed\nNothing is left to do.\n',
  )
})

test('a package manager that came from the backup is not run without the flag', async () => {
  const {world, old, fresh, restoring, listing} = await moveWith({npm: 'a'})
  world.config({apps: {destination: './backup', packages: ['npm'], mappings: [{from: '~/bin', to: 'bin'}]}})
  old.write({'bin/npm': {content: `#!/bin/sh\n: > "$HOME/ran"; echo '{}'\n`, mode: 0o755}})
  await old.hasBackedUp()
  fresh.env.PATH = fresh.path('bin')
  for (const options of [{}, {}, {install: true}, {...INSTALL, dryRun: true}]) {
    expect(messagesOf((await restoring(options)).labels[0])).toContainEqual(
      expect.stringContaining('came from the backup'),
    )
    await listing()
    expect(fresh.has('ran')).toBe(false)
  }
  await restoring(INSTALL)
  expect(fresh.has('ran')).toBe(true)
})

test('sudo is used where it is needed, never waits for a password unseen, and is not asked again once it refuses', async (context) => {
  const {world, restoring} = await moveWith({pacman: 'a b c', npm: 'n'})
  const {getuid} = process
  const user = vi.spyOn(process, 'getuid').mockImplementation(() => getuid() || 1000)
  context.onTestFinished(() => user.mockRestore())
  fakeProgram(
    world,
    'sudo',
    `echo "sudo $*" >> '${world.path('calls')}'; echo 'sudo: a password is required' >&2; exit 1`,
  )
  const refused = await restoring(INSTALL)
  expect(messagesOf(refused)).toEqual(['pacman did not install a, b, c: sudo: a password is required'])
  expect(takeCalls(world)).toEqual(['sudo -n pacman -S --needed --noconfirm a b c', 'npm install --global n'])
  fakeProgram(world, 'sudo', 'shift; exec "$@"')
  expect((await restoring(INSTALL)).install).toMatchObject([{name: 'pacman', done: ['a', 'b', 'c']}])
})

test("another system's packages are listed as such, and are no failure", async () => {
  const {world, restoring} = await moveWith({pacman: 'a b'})
  world.write({'programs/pacman': null})
  printing(world, 'apt-mark', '')
  expect(await restoring(INSTALL)).toMatchObject({
    exitCode: 0,
    install: [],
    todo: {unavailable: [{what: '2 pacman packages', why: expect.stringContaining('uses apt'), names: ['a', 'b']}]},
  })
})

test('a step is in the journal before it runs, and an undo that fails can be run again', async (context) => {
  const {fresh, restoring, listing} = await moveWith({npm: 'a'})
  const section = sectionNamed('packages')
  const {installer} = section
  context.onTestFinished(() => void Object.assign(section, {installer}))
  let [value, isLocked] = ['before', true]
  const run = async () => {
    const [journal] = fs.readdirSync(`${fresh.state}/undo`)
    expect(fs.readFileSync(`${fresh.state}/undo/${journal}/journal.jsonl`, 'utf8')).toMatch(
      /^[^\n]*"version":2,"time.*"before"/s,
    )
    value = 'half'
    throw new Error('it broke')
  }
  const steps = [
    {name: 'unreadable', shown: [], remember: () => Promise.reject(new Error('no')), run: () => expect.unreachable()},
    {name: 'colour', shown: [], remember: async () => value, run},
  ]
  section.installer = {
    offer: async () => ({groups: [{name: 'desk', title: 'the desk', steps}], unavailable: []}),
    async takeBack(remembered) {
      if (isLocked) throw new Error('it is locked')
      value = remembered
      return 'returned'
    },
  }
  expect(messagesOf(await restoring(INSTALL))).toEqual([
    'desk did not set unreadable: no',
    'desk did not set colour: it broke',
  ])
  expect(await fresh.within(() => undo(undefined))).toMatchObject({exitCode: 3, steps: {failed: ['desk colour']}})
  isLocked = false
  expect(await fresh.within(() => undo(undefined))).toMatchObject({exitCode: 0, steps: {returned: ['desk colour']}})
  expect(value).toBe('before')
  expect(itemsOf(await listing())).toEqual({desk: ['unreadable', 'colour']})
})

test('the list names what to sign in to and rebuild, until that is done or the restore is undone', async () => {
  const world = makeWorld()
  const rules = [{rebuildable: true, action: 'exclude'}]
  world.config({all: {destination: './backup', mappings: [{from: '~', to: 'home', rules}]}})
  const [old, fresh] = [world.machine('old'), world.machine('new')]
  await old
    .write({
      '.config/gh/hosts.yml': {content: 'example.invalid:\n  user: sam\n', mtime: 1e9},
      '.config/gcloud/credentials.db': 'comes along',
      '.config/Slack/Cookies': 'locked',
      '.local/share/keyrings/login.keyring': 'old',
      '.dropbox/host.db': 'old',
      'app/package.json': '{}',
      'app/node_modules/x/index.js': '',
    })
    .hasBackedUp()
  fresh.write({'.local/share/keyrings/login.keyring': 'its own', '.dropbox/host.db': 'its own'})
  const namesOf = ({todo}) => [...todo.signIn.map(({name}) => name), ...todo.rebuild.map(({kind}) => kind)]
  const restoring = (machine) => machine.within(() => restore(world.path('refresh.yml'), {all: true}))
  const keychain = expect.stringContaining('keychain')
  expect(namesOf(await restoring(old))).toEqual([])
  expect(namesOf(await restoring(fresh))).toEqual(['GitHub CLI', 'Slack', keychain, 'Node packages'])
  expect((await fresh.ok(['todo'])).stdout).toContain('GitHub CLI: gh auth login')
  fresh.write({'.config/gh/hosts.yml': 'example.invalid:\n  user: sam\n', 'app/node_modules/': {}})
  expect(namesOf(await fresh.within(todo))).toEqual(['Slack', keychain])
  await fresh.within(() => undo(undefined))
  expect(namesOf(await fresh.within(todo))).toEqual([])
})

test('a list that is damaged is named and made anew, one of a later release is left alone, and either can be cleared', async () => {
  const {world, restoring, listing} = await moveWith({npm: 'a'})
  const file = 'new.state/computer-refresh/todo.json'
  world.write({[file]: '{"records": [7'})
  await expect(listing()).rejects.toThrow('is damaged')
  await restoring()
  expect(itemsOf(await listing())).toEqual({npm: ['a']})
  const later = '{"format": "computer-refresh-todo", "version": 2}'
  world.write({[file]: later})
  expect(messagesOf(await restoring())).toEqual([expect.stringContaining('to-do format version 2')])
  expect(world.read(file)).toBe(later)
  await listing({clear: true})
  expect(itemsOf(await listing())).toEqual({})
})
