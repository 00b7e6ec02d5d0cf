// The two promises, held against each release itself: what could be typed still works, and what was stored still opens.
import {isDeepStrictEqual} from 'node:util'
import {generateIdentity} from 'age-encryption'
import {describe, expect, test} from 'vitest'
import {checkHistories, releasedProgram} from '../support/histories.js'
import {signalAt} from '../support/kills.js'
import {exec, needsPrograms} from '../support/needs.js'
import {fakeProgram, limitPrograms} from '../support/programs.js'
import {furnish, homeOf, membersOf, RELEASES, SECTIONS, surfaceOf, today, useRelease} from '../support/released.js'
import {repositoryAt} from '../support/repositories.js'
import {twoAccounts} from '../support/settings.js'
import {makeWorld} from '../support/world.js'

const RESTORE_ALL = ['restore', 'refresh.yml', '--repos', '--app-config']
const PASSPHRASE = 'correct horse battery staple'
const VAULT = {type: 'folder', path: 'drive/vault', encrypt: true}

/** Each readies a world, and gives the label's destination. */
const DESTINATIONS = {
  mirror(world) {
    // In a git work tree, some names get stand-ins.
    exec('git', ['init', '--quiet', world.path('drive')])
    return './drive/mirror'
  },
  zip: () => ({type: 'zip', path: 'drive/laptop.zip'}),
  async 'vault with a key file'(world) {
    world.write({'vault.key': await generateIdentity()})
    world.env.COMPUTER_REFRESH_KEY_FILE = world.path('vault.key')
    return VAULT
  },
  'vault with a passphrase'(world) {
    world.env.COMPUTER_REFRESH_PASSPHRASE = PASSPHRASE
    return VAULT
  },
}

const labelOf = async (machine, args, options) => (await machine.ok([...args, '--json'], options)).json().labels[0]

const EDITS = [{'Notes/plan.md': 'the second plan\n'}, {'Notes/draft.md': null}]

/** Has a build back up a furnished home, and again after each edit. `homes` is the home at each backup. */
async function backedUpBy(build, kind, edits = []) {
  const world = makeWorld().write({'drive/': {}})
  const main = {destination: await DESTINATIONS[kind](world), ...SECTIONS}
  world.config({main})
  const old = furnish(world.machine('sam'))
  const homes = []
  for (const edit of [{}, ...edits]) {
    await old.write(edit).ok(['backup'], build)
    homes.push(homeOf(old))
  }
  return {world, main, old, homes}
}

let newHomes = 0
const blankMachine = (world) => world.machine(`new-${++newHomes}`)

async function restoredBy(build, world, ...flags) {
  const machine = blankMachine(world)
  await machine.ok([...RESTORE_ALL, ...flags], build)
  return homeOf(machine)
}

/** A release may meet a format that it does not know. It must then say so and change nothing, and this gives false. */
async function isAccepted(release, machine, args) {
  const contents = () => [machine.tree(), machine.world.tree('drive', {times: false})]
  const before = contents()
  const {code, output} = await machine.run(args, release)
  if (code === 0) return true
  expect(output).toMatch(/newer (computer-refresh|release)/)
  expect([code, contents()]).toEqual([1, before])
  return false
}

async function expectRestoredOrRefused(release, world, home) {
  const machine = blankMachine(world)
  if (await isAccepted(release, machine, RESTORE_ALL)) expect(homeOf(machine)).toEqual(home)
}

/** What every command says with `--json` over the life of a backup: its exit code, and each member with its type. */
async function answersOf(build) {
  const world = makeWorld()
  limitPrograms(world, 'git')
  fakeProgram(world, 'code', '[ -e "$HOME/Applications" ] && echo ms-python.python; exit 0')
  world.config({
    plain: {destination: './mirror', ...SECTIONS, packages: ['vscode'], schedule: {every: '30m'}},
    private: {destination: VAULT, 'keep-days': 0, mappings: [{from: '~/Papers', to: 'papers'}]},
  })
  world.write({'drive/': {}, 'paths.txt': `include path ${world.path('sam/Notes')}\n`})
  const old = furnish(world.machine('sam')).write({'Papers/tax': '2025', 'Documents/letter': 'Dear all'})
  const next = world.machine('samuel').write({'.zshrc': 'as installed\n'})
  const answers = new Set()
  let step = 0
  const ask = async (machine, exitCode, line, options = {}) => {
    const json = (await machine.exits(exitCode, [...line.split(' '), '--json'], {...build, ...options})).json()
    step++
    for (const member of membersOf(json)) answers.add(`${step}. ${line}: ${member}`)
  }

  await ask(old, 2, 'backup absent.yml')
  await ask(old, 1, 'verify refresh.yml --labels plain')
  await ask(old, 0, 'key init refresh.yml --no-passphrase')
  await ask(old, 0, 'backup')
  old.write({
    '.zshrc': `PATH=${old.path('bin')}\n`,
    'Notes/draft.md': null,
    'Notes/new.md': 'new',
    'Papers/tax': '2026',
  })
  await ask(old, 3, 'status refresh.yml --diff')
  await ask(old, 0, 'backup refresh.yml --dry-run')
  await ask(old, 0, 'backup')
  await ask(old, 0, 'backup refresh.yml --labels plain --zip once.zip')
  world.write({'mirror/notes/plan.md': 'damaged'})
  await ask(old, 3, 'verify')
  await ask(old, 0, 'verify refresh.yml --repair')
  await ask(old, 0, 'search refresh.yml *.md')
  await ask(old, 0, 'snapshots')
  await ask(old, 0, 'stats')
  await ask(old, 0, 'prune')
  await ask(old, 3, 'audit')
  await ask(old, 0, 'files refresh.yml --size')
  await ask(old, 0, 'explain refresh.yml sam/Notes/plan.md')
  await ask(old, 0, 'walk sam/Notes')
  await ask(old, 0, 'service print')

  const key = (await old.ok(['key', 'export'], build)).stdout
  await ask(next, 0, 'key import refresh.yml', {input: key})
  await ask(next, 0, `${RESTORE_ALL.join(' ')} --dry-run`)
  await ask(next, 0, RESTORE_ALL.join(' '))
  await ask(next, 0, 'undo --list')
  await ask(next, 0, 'undo')

  await ask(old, 0, 'add refresh.yml sam/Documents')
  await ask(old, 0, 'exclude refresh.yml *.log')
  await ask(old, 0, 'unexclude refresh.yml *.log')
  await ask(old, 0, 'remove refresh.yml sam/Documents')
  await ask(old, 0, 'import paths.txt')
  await ask(old, 0, 'init drive/refresh.yml --yes')
  return [...answers]
}

const missingFrom = (present, promised) => promised.filter((line) => !present.includes(line))

describe.each(RELEASES)('after release $version', ({commit}) => {
  const release = useRelease(commit)

  test.runIf(commit.startsWith('c5d4039'))('the model of histories finds the losses of that release', async () => {
    const failure = await checkHistories(releasedProgram(release), {seed: 1, numRuns: 250, endOnFailure: true}).catch(
      (error) => error,
    )
    expect(failure.cause.message).toContain('left the backup, and this machine never gave them up')
  })

  test('every command, flag and export is still there, and no command demands more', () => {
    const [then, now] = [surfaceOf(release), surfaceOf(today)]
    const samples = ['key:export', 'backup -c takes nothing', 'exports walk, a function', 'declares RestoreOptions']
    expect(missingFrom(then.offers, samples)).toEqual([])
    expect(missingFrom(now.offers, then.offers)).toEqual([])
    for (const [id, demands] of Object.entries(then.demands))
      expect(missingFrom(demands, now.demands[id]), id).toEqual([])
  })

  test('the commands exit as they did, and every JSON member is still there with its type', async () => {
    const [then, now] = await Promise.all([answersOf(release), answersOf(today)])
    expect(then).toContain('4. backup: .labels[].stored.bytes is a number')
    expect(missingFrom(now, then)).toEqual([])
  })

  describe.each(['mirror', 'zip', 'vault with a key file'])('its %s', (kind) => {
    test('is carried on by the machine that wrote it, and the release can follow', async () => {
      const {world, old, homes} = await backedUpBy(release, kind, EDITS)
      const {backup, history} = await labelOf(old, ['status'], release)
      const {files, bytes} = await labelOf(old, ['verify'], release)
      const stored = () => Object.entries<string>(world.tree('drive')).filter(([, about]) => about.startsWith('file'))
      const before = stored()

      expect(history.lastSuccess).toBeDefined()
      expect(await labelOf(old, ['status'])).toMatchObject({
        backup: {...backup, thisMachine: true},
        history,
        changes: [],
      })
      expect(await labelOf(old, ['verify'])).toMatchObject({files, bytes, faults: []})
      expect(await labelOf(old, ['backup'])).toMatchObject({stored: {files: 0, bytes: 0}, changes: []})
      expect(stored()).toEqual(before)
      expect(await restoredBy(today, world)).toEqual(homes.at(-1))

      old.write({
        '.zshrc': 'alias g=got\n',
        'Notes/new.md': 'new\n',
        'Notes/list.md': null,
        'Notes/names/caf\udce9': '2',
      })
      expect((await labelOf(old, ['backup'])).stored.files).toBe(3)
      repositoryAt(old, 'src/app').commit('later')
      await old.ok(['backup'])
      expect(await restoredBy(today, world)).toEqual(homeOf(old))
      await expectRestoredOrRefused(release, world, homeOf(old))

      old.write({'Notes/plan.md': 'the third plan\n'})
      if (!(await isAccepted(release, old, ['backup']))) await old.ok(['backup'])
      await old.ok(['status'])
      expect(await restoredBy(today, world)).toEqual(homeOf(old))
    })

    test('is carried on by a new machine that restored it with the release, and by no other', async () => {
      const {world} = await backedUpBy(release, kind)
      const stranger = world.machine('stranger').write({'.zshrc': 'other', '.ssh/config': 'other', 'Notes/a': 'other'})
      expect((await stranger.exits(1, ['backup'])).stderr).toContain('another machine')

      const next = world.machine('samuel').write({'Applications/Browser.app/': {}})
      await next.ok(RESTORE_ALL, release)
      next.write({'Notes/list.md': null, 'Notes/plan.md': 'changed on the new machine\n'})
      await next.ok(['backup'])
      expect(await restoredBy(today, world)).toEqual(homeOf(next))
    })
  })

  test('a backup that holds settings is refused by the version of its format, and left as it is', async () => {
    const {world, old, fresh} = twoAccounts(['shell'])
    await old.ok(['backup'])
    const before = world.tree('backup')
    world.config({all: {destination: './backup', mappings: [{from: '~', to: 'home'}]}})
    expect((await fresh.exits(1, ['restore', 'refresh.yml'], release)).stderr).toContain('format version 2')
    expect((await old.exits(1, ['backup', 'refresh.yml'], release)).stderr).toContain('format version 2')
    expect(world.tree('backup')).toEqual(before)
  })

  test('what a new machine left out of its restore stays in the backup', async () => {
    const {world, homes} = await backedUpBy(release, 'mirror')
    const next = world.machine('samuel').write({'Applications/Browser.app/': {}, 'src/': {}})
    await next.ok(['restore'], release)
    await next.ok(['backup'])
    expect(await restoredBy(today, world)).toEqual(homes[0])
    await isAccepted(release, next, ['backup'])
    await next.ok(['backup'])
    expect(await restoredBy(today, world)).toEqual(homes[0])
  })

  test("its mirror's stand-ins, listing and previous versions stay, until those expire", async () => {
    const {world, main, old} = await backedUpBy(release, 'mirror', EDITS)
    const mirror = (path) => world.read(`drive/mirror/${path}`)
    const standIn = mirror('notes/names/caf%E9')
    await old.write({'Notes/list.md': 'a longer list\n'}).ok(['backup'])
    expect([mirror('notes/names/caf%E9'), mirror('applications.txt')]).toEqual([standIn, 'Editor.app\n'])
    const previous = ['plan.md', 'draft.md', 'list.md'].map((name) => `_refresh/previous/notes/${name}`)
    expect(previous.map(mirror)).toEqual(['the first plan\n', 'a draft\n', 'a list\n'])

    world.config({main: {...main, 'keep-days': 0}})
    await old.write({'Notes/new.md': 'new\n'}).ok(['backup'])
    expect(previous.filter((path) => world.has(`drive/mirror/${path}`))).toEqual([])
  })

  test("its zip's previous versions stay, and a zip written once restores by itself", async (context) => {
    needsPrograms(context, 'unzip')
    const {world, old} = await backedUpBy(release, 'zip', EDITS)
    await old.ok(['backup', 'refresh.yml', '--zip', 'once.zip'], release)
    const next = blankMachine(world)
    await next.ok(['restore', 'once.zip', '--repos', '--app-config', '--yes'])
    expect(homeOf(next)).toEqual(homeOf(old))

    await old.write({'Notes/list.md': 'a longer list\n'}).ok(['backup'])
    const previous = (name) => exec('unzip', ['-p', world.path('drive/laptop.zip'), `*/previous/*/notes/${name}`])
    expect(['plan.md', 'draft.md', 'list.md'].map(previous)).toEqual(['the first plan\n', 'a draft\n', 'a list\n'])
  })

  test("each of its vault's snapshots restores, and a prune leaves the newest whole", async () => {
    const {world, main, old, homes} = await backedUpBy(release, 'vault with a key file', EDITS)
    const idsBy = async (build) => (await labelOf(old, ['snapshots'], build)).snapshots.map(({id}) => id)
    const ids = await idsBy(release)
    expect(await idsBy(today)).toEqual(ids)
    await old.ok(['prune'])
    const restored = []
    for (const id of ids) restored.push(await restoredBy(today, world, '--at', id))
    expect(restored).toEqual(homes)

    world.config({main: {...main, 'keep-days': 0}})
    await old.ok(['prune'])
    expect(await idsBy(today)).toEqual(ids.slice(-1))
    await old.ok(['verify'])
    expect(await restoredBy(today, world)).toEqual(homes.at(-1))
    await expectRestoredOrRefused(release, world, homes.at(-1))
  })

  test('its passphrase opens the vault on a new machine, and is not asked for again on the old one', async () => {
    const {world, old} = await backedUpBy(release, 'vault with a passphrase', EDITS)
    const unasked = {env: {COMPUTER_REFRESH_PASSPHRASE: undefined}}
    expect(await labelOf(old, ['backup'], unasked)).toMatchObject({stored: {files: 0}, changes: []})
    await old.write({'Notes/new.md': 'new\n'}).ok(['backup'], unasked)
    await old.ok(['verify'], unasked)
    expect(await restoredBy(today, world)).toEqual(homeOf(old))
  })

  test('a key that it kept or exported opens the vault, and takes a new passphrase', async () => {
    const world = makeWorld().write({'drive/': {}})
    world.config({main: {destination: VAULT, ...SECTIONS}})
    const old = furnish(world.machine('sam'))
    await old.ok(['key', 'init', '--no-passphrase'], release)
    await old.ok(['backup'], release)
    const findings = async () => (await old.exits(3, ['audit', '--json'])).json().findings.map(({kind}) => kind)
    expect(await findings()).toContain('key')
    const key = (await old.ok(['key', 'export'], release)).stdout
    expect(await findings()).not.toContain('key')
    const identityIn = (text) => text.match(/^AGE-SECRET-KEY-\w+$/m)[0]
    expect(identityIn((await old.ok(['key', 'export'])).stdout)).toBe(identityIn(key))

    for (const importer of [release, today]) {
      const next = blankMachine(world)
      await next.ok(['key', 'import', 'refresh.yml'], {...importer, input: key})
      await next.ok(RESTORE_ALL)
      expect(homeOf(next)).toEqual(homeOf(old))
    }

    world.env.COMPUTER_REFRESH_PASSPHRASE = PASSPHRASE
    await old.ok(['key', 'passwd'], {env: world.env})
    await expectRestoredOrRefused(release, world, homeOf(old))
  })

  describe('a restore is undone', () => {
    async function movingIn() {
      const {world} = await backedUpBy(release, 'mirror')
      const next = world.machine('samuel').write({'.zshrc': 'as installed\n', 'Notes/plan.md': 'my own plan\n'})
      return {next, before: next.tree()}
    }

    test('that the release finished, and then no longer counts as having moved in', async () => {
      const {next, before} = await movingIn()
      const {undoId} = (await next.ok([...RESTORE_ALL, '--json'], release)).json()
      expect((await next.ok(['undo', '--list', '--json'])).json().restores).toMatchObject([
        {id: undoId, finished: true},
      ])
      await next.ok(['undo'])
      expect(next.tree()).toEqual(before)
      expect((await next.exits(1, ['backup'])).stderr).toContain('another machine')
    })

    test("by today's code only, if it changed a setting", async () => {
      const {world, old, fresh} = twoAccounts(['crontab'])
      await old.write({'../old.crontab': '@daily true\n'}).ok(['backup'])
      await fresh.ok(['restore', '--install', '--yes'])
      expect((await fresh.exits(1, ['undo'], release)).stderr).toContain('undo format version 2')
      expect(world.read('new.crontab')).toContain('@daily true')
      await fresh.ok(['undo'])
      expect(world.has('new.crontab')).toBe(false)
      expect((await fresh.ok(['todo', '--json'])).json().todo.install).toMatchObject([{name: 'crontab'}])
    })

    test('that was killed under the release', async () => {
      const {next, before} = await movingIn()
      let killedMidway = 0
      for (let call = 10; (await next.run(['restore'], {...release, ...signalAt(call)})).signal; call += 15) {
        const hasBegun = !isDeepStrictEqual(next.tree(), before)
        if (hasBegun) killedMidway++
        expect((await next.run(['undo'])).output).toMatch(hasBegun ? /^Undid/m : /^Undid|no restore to undo/m)
        expect(next.tree()).toEqual(before)
      }
      expect(killedMidway).toBeGreaterThan(2)
    })

    test("by the release, or refused by name, if today's code made it", async () => {
      const {next, before} = await movingIn()
      await next.ok(RESTORE_ALL)
      if (!(await isAccepted(release, next, ['undo']))) await next.ok(['undo'])
      expect(next.tree()).toEqual(before)
    })
  })
})
