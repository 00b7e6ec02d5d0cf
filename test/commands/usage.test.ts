// Slips that a new user makes, and what they are told.

import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {parseConfig} from '../../src/config/load.js'
import {withConfigPath} from '../../src/ui/suggestions.js'
import {lacks} from '../support/needs.js'
import {fakeProgram, limitPrograms, typeCommands} from '../support/programs.js'
import {makeWorld} from '../support/world.js'

const NOTES = {destination: 'laptop/backup/everyday', mappings: [{from: '~/notes', to: 'notes'}]}

function setUp(config = {main: NOTES}) {
  const world = makeWorld().config(config)
  return {
    world,
    home: world.machine('home').write({'notes/a.txt': 'a', '.netrc': 'machine h login me password hunter2'}),
  }
}

describe('with CONFIG left out', () => {
  test.each([
    [['add', 'home/notes', 'refresh.yml'], 'add refresh.yml home/notes'],
    [['explain', '--labels', 'main', 'home/.netrc'], 'explain refresh.yml --labels main home/.netrc'],
    [['search', '*.txt'], "search refresh.yml '*.txt'"],
    [['restore', '*.txt'], "restore refresh.yml '*.txt'"],
    [['stats', 'home/notes'], 'stats refresh.yml home/notes'],
    [['key', 'import', 'home/.netrc'], 'key import refresh.yml home/.netrc'],
  ])('%j shows the corrected command', async (args, corrected) => {
    const {stderr} = await setUp().home.exits(2, args)
    expect(stderr).toMatch(/^error: The YAML file comes first, and .*\n.*\n$/)
    expect(stderr).toContain(`: computer-refresh ${corrected}\n`)
  })

  test('no line of another kind of file is quoted', async () => {
    const {home} = setUp()
    for (const command of ['backup', 'import'])
      expect((await home.exits(2, [command, 'home/.netrc'])).output).not.toContain('hunter2')
    expect((await home.exits(2, ['import', 'refresh.yml'])).stderr).toContain('needs no import')
  })
})

test('one mistake made many times is shown a few times', async () => {
  const {message} = await parseConfig('a: @\n'.repeat(50), 'refresh.yml').catch((error) => error)
  expect(message.match(/not valid YAML/g)).toHaveLength(5)
  expect(message).toContain('And 45 more mistakes.')
})

test('a backup stands in for CONFIG, but runs nothing', async () => {
  const world = makeWorld()
  const rules = [{shell: `echo > '${world.path('ran')}'; false`, action: 'exclude'}]
  world.config({main: {...NOTES, rules, packages: ['npm']}})
  limitPrograms(world, 'sh')
  fakeProgram(world, 'npm', `echo > '${world.path('ran')}'; echo '{}'`)
  const home = world.machine('home').write({'notes/.a.txt': 'a'})
  await home.ok(['backup'])
  expect(world.has('ran')).toBe(true)
  world.write({ran: null})
  const backup = NOTES.destination
  await home.ok(['verify', backup])
  await home.exits(2, ['verify', backup, '--repair'])
  expect((await home.ok(['search', backup, '*.txt'])).stdout).toContain('notes/.a.txt')
  const status = await home.ok(['status', backup, '--diff'])
  expect([status.stderr, status.stdout]).toEqual([
    expect.stringContaining('not run'),
    expect.stringContaining('1 already identical'),
  ])
  expect(world.has('ran')).toBe(false)
  expect((await home.exits(2, ['audit', backup])).stderr).toContain('is a backup, not a YAML file')
  expect((await home.exits(1, ['restore', 'laptop/backup'])).stderr).toContain('add --yes')
  world.write({'configs/mine.yml': world.read('refresh.yml')})
  expect((await home.exits(2, ['restore', 'configs'])).stderr).toContain('but holds mine.yml.')
})

describe('a suggested command', () => {
  test.each([
    [
      'See: computer-refresh key import CONFIG FILE',
      'refresh.yml',
      'See: computer-refresh key import refresh.yml FILE',
    ],
    ['See: computer-refresh verify --repair', 'my laptop.yml', "See: computer-refresh verify 'my laptop.yml' --repair"],
    ['See: computer-refresh verify --repair', 'refresh.yml', 'See: computer-refresh verify --repair'],
    ['See: computer-refresh undo --list', 'a.yml', 'See: computer-refresh undo --list'],
    ["rm '/x/computer-refresh auth CONFIG'", 'a.yml', "rm '/x/computer-refresh auth CONFIG'"],
  ])('%s, for %s', (text, config, filled) => expect(withConfigPath(text, config)).toBe(filled))

  test('works as typed, and the error that it resolves is no longer current', async () => {
    const {world, home} = setUp()
    fs.renameSync(world.path('refresh.yml'), world.path('my laptop.yml'))
    world.write({laptop: 'a file in the way'})
    await home.exits(1, ['backup', 'my laptop.yml'])
    world.write({laptop: null})
    const [{error}] = (await home.exits(1, ['verify', 'my laptop.yml', '--json', '--labels', 'main'])).json().labels
    typeCommands(home, error.suggestions.at(-1).split(': ')[1])
    expect((await home.ok(['status', 'my laptop.yml'])).stdout).toContain('resolved by a later backup')
  })
})

test.for([[['files']], [['backup', '--zip', '-']]])('%j to a full disk is one error', async ([args], context) => {
  if (!fs.existsSync('/dev/full')) lacks(context, 'needs /dev/full')
  const {stderr} = await setUp().home.exits(1, args, {wrapper: ['sh', '-c', '"$@" > /dev/full', 'sh']})
  expect(stderr).not.toContain('unexpectedly')
  expect(stderr.match(/^error: .*/gm)).toEqual([expect.stringContaining('no space left')])
  expect(stderr.length).toBeLessThan(500)
})

test('an error that nothing catches is one line', async () => {
  const {world, home} = setUp()
  world.write({'throw.cjs': "process.once('beforeExit', () => { throw new Error('stray') })"})
  const {stderr} = await home.exits(1, ['files'], {env: {NODE_OPTIONS: `--require ${world.path('throw.cjs')}`}})
  expect(stderr).toBe('error: Stopped unexpectedly: stray\n')
})

test('a wrong command is refused in JSON too, and a flag is no command', async () => {
  const {home} = setUp()
  expect((await home.exits(2, ['bakup', '--json'])).json().error.suggestions[0]).toBe('Did you mean backup?')
  expect((await home.exits(2, ['-v'])).stderr).toContain('computer-refresh --version')
})

test('help lists our commands and completion, however it is asked for', async () => {
  const {home} = setUp()
  const {stdout} = await home.ok(['--help'])
  expect(stdout).toMatch(/^ {2}autocomplete .*\n {2}backup +Save what/m)
  expect(stdout).toMatch(/Start on the old computer:\n +computer-refresh init /)
  expect(stdout).not.toContain('watch-job')
  for (const words of [[], ['-h'], ['help']]) expect((await home.ok(words)).stdout).toBe(stdout)
  const ofBackup = (await home.ok(['backup', '--help'])).stdout
  expect(ofBackup).toMatch(/\[default: refresh.yml\][\s\S]*--dry-run[\s\S]*Copies only[\s\S]*exit code is 3/)
  expect(ofBackup.match(/Save what the YAML file names/g)).toHaveLength(1)
  expect((await home.ok(['--version'])).stdout).toMatch(/^computer-refresh\/\d/)
})

test('a short passphrase gets a warning', async () => {
  const {home} = setUp({main: {...NOTES, destination: {type: 'folder', path: 'vault', encrypt: true}}})
  const {stderr} = await home.ok(['key', 'init'], {env: {COMPUTER_REFRESH_PASSPHRASE: 'x'}})
  expect(stderr).toMatch(/fewer than 12 characters.*\n.*key passwd refresh.yml\n/)
})

test('a label whose files all came from another does not read as empty', async () => {
  const {world, home} = setUp({first: NOTES, second: {...NOTES, destination: 'second'}})
  await home.ok(['backup'])
  expect((await world.machine('new').ok(['restore'])).stdout).toMatch(/^first: .*\n.*: 1 already identical/m)
})

test('in a backup given as CONFIG, a damaged label fails alone, and verify names what was never saved', async () => {
  const {world, home} = setUp({
    broken: NOTES,
    sound: {
      ...NOTES,
      mappings: [
        {from: '~/notes', to: 'again'},
        {from: '~/gone', to: 'gone'},
      ],
    },
  })
  await home.exits(3, ['backup'])
  for (const name of ['manifest.jsonl', 'manifest.spare.jsonl'])
    world.write({[`${NOTES.destination}/_refresh/labels/broken/${name}`]: 'damaged'})
  const [broken, sound] = (await home.exits(1, ['verify', NOTES.destination, '--json'])).json().labels
  expect(broken.error.code).toBe('DAMAGED_MANIFEST')
  expect(sound).toMatchObject({files: 1, faults: [], notices: [{level: 'warning', path: '~/gone'}]})
})

test('a destination may lie in another, but not among its copies', async () => {
  const nested = (inner) =>
    parseConfig(
      `a: {destination: /d, mappings: [{from: /s, to: sub/x}]}\nb: {destination: /d/${inner}, packages: auto}`,
      'refresh.yml',
    )
  for (const inner of ['sub', 'sub/x', 'sub/x/y', '_refresh/y']) await expect(nested(inner)).rejects.toThrow('overlaps')
  for (const inner of ['vault', 'sub/y']) expect((await nested(inner)).labels).toHaveLength(2)
})
