// Each reason for which a backup must enter a folder that seems untouched, and the events that it must come through.

import fs from 'node:fs'
import {relative} from 'node:path'
import {expect, onTestFinished, test, vi} from 'vitest'
import {settingsFolders} from '../../src/catalogue/settings-folders.js'
import {restore} from '../../src/index.js'
import {noteMovedFolders} from '../../src/ledger/moved-folders.js'
import {toAttributes} from '../../src/system/attribute-set.js'
import {readAttributes, writeAttributes} from '../../src/system/attributes.js'
import {removeTree} from '../../src/system/disk.js'
import {AWKWARD_NAMES, DATA, twoLaptops} from '../support/laptops.js'
import {mountSmallDisk} from '../support/mounts.js'
import {needsPrograms} from '../support/needs.js'
import {initRepository, repositoryAt} from '../support/repositories.js'
import {filesIn} from '../support/tree.js'
import {checkHistory, REST, run, START, settle, twins, writing} from '../support/twins.js'

vi.mock('../../src/system/attributes.js', {spy: true})

/**
 * After each step comes a backup with nothing to do, in which a wrong stamp would be trusted. Under the
 * twins' first rules, a folder whose time alone is new gets no stamp, so a scenario that needs one sets another label.
 */
const rested = (steps) => [REST, REST, ...steps.flatMap((each) => [{...REST, ...each}, REST])]
const excluding = (tests) => ({rules: [{...tests, action: 'exclude'}]})
const removing = (...paths) => ({act: (machine) => paths.map((path) => removeTree(machine.path(path)))})
const creating = (tree) => ({act: (machine) => machine.write(tree)})
const many = (folder, count) => Object.fromEntries(Array.from({length: count}, (_, n) => [`${folder}/${n}`, `${n}`]))
const saying = (words) => ({check: ({notices}) => expect(JSON.stringify(notices)).toMatch(words)})
const WITHOUT_LOGS = {...DATA, exclude: ['*.log']}
const DATABASE = 'SQLite format 3\0'.padEnd(512, '\0')

/** In this process root may read anything, so the refusal is played. */
const refusing = (call, path) => ({
  act(machine) {
    const real = fs[call]
    vi.spyOn(fs, call).mockImplementation((asked, ...rest) => {
      if (asked !== machine.path(path)) return real(asked, ...rest)
      throw Object.assign(new Error('EACCES: permission denied'), {code: 'EACCES', errno: -13, syscall: call})
    })
  },
})

/** What `factsOf` gives for a path replaces what lstat says of it. */
function pretend(factsOf) {
  const {lstatSync} = fs
  vi.spyOn(fs, 'lstatSync').mockImplementation((path, options) => {
    const stats = lstatSync(path, options)
    return stats && Object.assign(stats, factsOf(`${path}`, stats))
  })
}

const VERDICTS = {
  'a file that was too large shrinks': [{changes: [['grow', 'z/y/one']]}, {changes: [writing('z/y/one')]}],
  'a left-out folder loses its mark': [
    {label: excluding({contains: '.skip'}), changes: [writing('a/b/c/.skip')]},
    removing('data/a/b/c/.skip'),
  ],
  'a file shrinks in a folder of settings that has moved': [
    {
      act: (machine) =>
        machine.within(() => {
          const [{there, here}] = settingsFolders()
          noteMovedFolders([{from: there, to: here}], 'a restore')
          machine.write({'.a': '', [`${relative(machine.root, here)}/in/big`]: 'x'.repeat(110)})
        }),
    },
    {
      act: (machine, pair) =>
        machine.within(() => {
          const label = excluding({path: `${settingsFolders()[0].there}/in/big`, 'larger-than': '100B'})
          for (const twin of pair) twin.configure({...label, mappings: [{from: '~', to: 'home'}]})
        }),
      allowEmpty: true,
    },
    {act: (machine) => machine.within(() => fs.truncateSync(`${settingsFolders()[0].here}/in/big`))},
  ],
  'a mark turns up inside what is left out': [
    {
      label: {...excluding({glob: 'y', contains: '.meta/skip'}), exclude: ['.meta']},
      changes: [writing('z/y/.meta/one')],
    },
    {changes: [writing('z/y/.meta/skip')]},
  ],
  'a shell test changes its mind': [{changes: [writing('z/y/x.tmp')]}, {flipsShell: true}, {flipsShell: true}],
  'git changes its mind': [
    {label: excluding({gitignored: true, glob: 'two'}), act: (machine) => initRepository(machine, 'data')},
    {changes: [writing('.gitignore', 'two')]},
    {act: (machine) => repositoryAt(machine, 'data').git('add', '--force', 'z/y/two')},
  ],
  'evidence turns up beside a folder': [{changes: [writing('z/package.json')]}, removing('data/z/package.json')],
  'evidence turns up far above a folder': [
    {changes: [writing('z/y/out/CMakeCache.txt')]},
    {changes: [writing('z/CMakeLists.txt')]},
  ],
  'a folder above becomes a cache': [
    {label: excluding({glob: '*.o', rebuildable: true}), changes: [writing('a.b/c/d/x.o')]},
    {changes: [['mark as a cache', 'a.b/x']]},
  ],
  'a left-out folder becomes a cache, which a rule keeps': [
    {label: excluding({glob: 'd', rebuildable: false})},
    {changes: [['mark as a cache', 'a.b/c/d/x']]},
  ],
  'a rule begins to map a folder above': [
    {label: {rules: [{contains: '.map', action: 'map', paths: ['c/d']}]}},
    {changes: [writing('a.b/.map')]},
  ],
  'an empty folder fills': [
    {label: {mappings: [{...DATA, 'drop-empty-dirs': true}]}, changes: [['folder', 'z/y/b']]},
    {changes: [writing('z/y/b/one')]},
  ],
  'what a left-out link leads to becomes a folder': [
    {
      label: {...excluding({glob: 'link', 'only-for': 'file'}), mappings: [{...DATA, 'follow-symlinks': true}]},
      ...creating({far: 'x'}),
    },
    {act: (machine) => fs.symlinkSync(machine.path('far'), machine.path('data/z/y/link'))},
    removing('far'),
    creating({'far/one': 'x'}),
  ],
}

const SETTINGS = {
  "the label's rules change": [{label: {exclude: ['*.log']}, changes: [writing('z/y/x.log')]}, {label: {}}],
  'it is forgotten which names have matched': [
    {label: {exclude: ['*.log']}, changes: [writing('z/y/x.log')]},
    {act: ({state}) => removeTree(`${state}/names`)},
  ],
  "a mapping's rules change": [{label: {mappings: [WITHOUT_LOGS]}, changes: [writing('z/y/x.log')]}, {label: {}}],
  'a folder becomes the destination of another label': [
    {label: {}},
    {label: {}, others: {other: {destination: '~/data/z/y', mappings: [{...DATA}]}}, ...saying('left out')},
  ],
  'the source moves behind a link': [
    {label: excluding({path: '~/real/z/y/one'})},
    {
      act(machine) {
        fs.renameSync(machine.path('data'), machine.path('real'))
        fs.symlinkSync('real', machine.path('data'))
      },
    },
  ],
  'the caches get another place': [
    {changes: [writing('z/y/cache/pip/one')]},
    {act: (machine) => Object.assign(machine.env, {XDG_CACHE_HOME: machine.path('data/z/y/cache')})},
  ],
  'another account runs the backup': [
    {
      act(machine) {
        vi.spyOn(process, 'getuid').mockReturnValue(process.getuid() + 1)
        refusing('readdirSync', 'data/z/y').act(machine)
      },
      ...saying('cannot be read'),
    },
  ],
}

const NOTICES = {
  'a folder holds a FIFO': [{label: {}, changes: [['fifo', 'z/y/x']], ...saying('FIFO')}],
  'a folder holds a link to what is not saved': [
    {label: {}, changes: [writing('../far'), ['link', 'z/y/x', '../far']], ...saying('is not in the backup')},
  ],
  'a file is named and left out': [
    {
      label: {mappings: [{...WITHOUT_LOGS, files: ['z', 'z/y/x.log']}]},
      changes: [writing('z/.first'), writing('z/y/x.log')],
      ...saying('but left out'),
    },
  ],
  'a named folder is empty': [
    {label: {mappings: [{...DATA, files: ['z', 'z/y']}]}},
    {...removing('data/z/y/one', 'data/z/y/two'), ...saying('is now empty')},
  ],
  'only untouched folders are left': [{label: {}}, removing('data/.first', 'data/one', 'data/two')],
  'a new folder cannot be listed': [
    {changes: [writing('z/y/new/one')], ...refusing('readdirSync', 'data/z/y/new'), ...saying('cannot be read')},
  ],
  'a new file cannot be read': [
    {changes: [writing('a/b/new')], ...refusing('openSync', 'data/a/b/new'), ...saying('not saved')},
  ],
  'the last file of all cannot be read': [
    {changes: [writing('z/y/zz')], ...refusing('openSync', 'data/z/y/zz'), ...saying('not saved')},
  ],
  'a changed file cannot be read': [
    {changes: [writing('a/b/one')], ...refusing('openSync', 'data/a/b/one'), ...saying('not saved')},
  ],
  "a folder's attributes cannot be read": [
    {
      changes: [writing('z/y/new')],
      act(machine) {
        const unread = {reason: 'input/output error'}
        readAttributes.mockImplementation((path) => (path === `${machine.path('data/z/y')}/.` ? unread : undefined))
        onTestFinished(() => void readAttributes.mockReset())
      },
      ...saying('could not be read'),
    },
  ],
  'a link leads into an untouched folder': [{changes: [['link', 'b', 'z/y/one']]}],
  'all but one folder goes': [creating({...many('data/a', 30), ...many('data/z/y', 30)}), removing('data/a')],
  'nearly all goes, but for an untouched folder': [
    creating(many('data/b', 300)),
    {...removing('data/b'), ...saying('went from 323 files to 23')},
  ],
  'nearly all goes, and another mapping has a folder in it': [
    {
      label: {
        mappings: [
          {...DATA, exclude: ['z']},
          {from: '~/data/z', to: 'apart'},
        ],
      },
      ...creating({...many('data/a', 40), ...many('data/z/y', 9)}),
    },
    {...removing('data/a', 'data/a.b'), ...saying('went from 55 files to 3')},
  ],
  'a guard keeps a file that is now left out': [
    {label: {}, ...creating({...many('data/b', 300), 'data/z/y/x.log': 'x'})},
    {label: {exclude: ['*.log']}, ...removing('data/b'), ...saying('went from')},
    {allowEmpty: true},
  ],
}

const CONTENT = {
  'a file is edited in secret': [{changes: [['edit in secret', 'a.b/c/d/one', '', 'q']], asksStatus: true}],
  'a file is added in secret': [{changes: [['add in secret', 'z/y/new', '', 'q']], asksStatus: true}],
  'a folder gets only a new time': [{changes: [['touch the folder', 'z/y/one']]}, {changes: [writing('one')]}],
  'a file has attributes, and is edited': [
    {act: (machine) => writeAttributes(machine.path('data/z/y/one'), toAttributes([['user.tag', btoa('x')]]))},
    {changes: [writing('z/y/one')]},
  ],
  'a copy is lost': [{lostCopy: 'z/y/one'}],
  'the other name of a file is moved in': [
    {act: (machine) => fs.linkSync(machine.path('data/z/y/one'), machine.write({'far/x': ''}).path('far/one'))},
    {act: (machine) => fs.renameSync(machine.path('far'), machine.path('data/far'))},
  ],
  'a second mapping fills the same folder': [
    {label: {mappings: [DATA, {from: '~/far', to: 'data/z/y', optional: true}]}},
    creating({'far/new': 'x'}),
    {label: {}},
  ],
  'app-config stops saving what a mapping leaves out': [
    {label: {mappings: [WITHOUT_LOGS], 'app-config': {...DATA, files: {include: ['x.log']}}}},
    {changes: [writing('z/y/x.log')]},
    {sections: ['mappings']},
    {label: {mappings: [WITHOUT_LOGS]}},
  ],
  'a database is opened and closed': [
    {label: {}, ...creating({'data/z/y/db': DATABASE})},
    creating({'data/z/y/db-wal': '', 'data/z/y/db-shm': ''}),
    removing('data/z/y/db-wal', 'data/z/y/db-shm'),
  ],
  'names are awkward': [
    creating(Object.fromEntries(AWKWARD_NAMES.map((name) => [`data/z/y/${name}/${name}`, 'x']))),
    {changes: [writing('z/one')]},
  ],
  'the backup becomes empty': [
    {label: {mappings: [{...DATA, to: '.'}]}},
    {...removing('data'), allowEmpty: true},
    creating(START),
  ],
  'the disk keeps no folder times': [
    {
      act(machine) {
        const [{statfsSync}, FUSE] = [fs, 0x65735546]
        const isOnIt = (path) => path.startsWith(machine.path('data/z'))
        const still = {size: 0, mtimeMs: 1, ctimeMs: 1}
        pretend((path, stats) => isOnIt(path) && {dev: 1e9, ...(stats.isDirectory() && still)})
        vi.spyOn(fs, 'statfsSync').mockImplementation((path) => ({
          ...statfsSync(path),
          ...(isOnIt(path) && {type: FUSE}),
        }))
      },
    },
    {changes: [writing('z/y/new')]},
  ],
  'a folder changes twice in one tick of the clock': [
    {
      act(machine) {
        const now = Date.now() + 10_000
        vi.useFakeTimers({toFake: ['Date'], now})
        onTestFinished(() => void vi.useRealTimers())
        pretend((path) => path === machine.path('data/z/y') && {size: 0, mtimeMs: now, ctimeMs: now})
      },
      changes: [writing('one')],
    },
    {changes: [writing('z/y/new')]},
  ],
}

const forEachTwin = (act) => ({
  async act(machine, pair) {
    for (const twin of pair) await act(twin, machine)
  },
})
const restoreOn = async (machine, twin) =>
  expect((await machine.within(() => restore(twin.path('refresh.yml'), {yes: true}))).exitCode).toBe(0)
const swapDrives = forEachTwin((twin) => {
  for (const [from, to] of [
    ['bk', 'hand'],
    ['drawer', 'bk'],
    ['hand', 'drawer'],
  ])
    fs.renameSync(twin.path(from), twin.path(to))
})
const ledgersOf = ({state}) => filesIn(state).flatMap((path) => (path.endsWith('/ledger') ? `${state}/${path}` : []))

const EVENTS = {
  'two drives take turns': [
    forEachTwin((twin) => fs.cpSync(twin.path('bk'), twin.path('drawer'), {recursive: true})),
    {changes: [writing('z/y/one'), writing('a/b/new')]},
    swapDrives,
    {changes: [writing('a.b/c/one')], ...swapDrives},
  ],
  'a kill leaves the ledger one backup behind': [
    {
      changes: [writing('z/y/new'), ['remove the folder', 'a/b/c/x']],
      act: (machine) => ledgersOf(machine).map((path) => fs.copyFileSync(path, `${path}.old`)),
    },
    {act: (machine) => ledgersOf(machine).map((path) => fs.renameSync(`${path}.old`, path))},
  ],
  'a restore is undone': [
    {
      changes: [['remove the folder', 'a/b/c/x']],
      async act(machine, [quick]) {
        await restoreOn(machine, quick)
        await machine.ok(['undo', '--yes'])
      },
      ...saying('never had'),
    },
  ],
  'another machine has had its turn': [
    {
      changes: [writing('a/b/two', 'mine')],
      async act(machine, pair) {
        const next = machine.world.machine('samuel')
        for (const twin of pair) await restoreOn(next, twin)
        next.write({'data/z/y/one': 'theirs', 'data/z/y/new': 'theirs', 'data/a/b/two': 'theirs'})
        removeTree(next.path('data/a.b/c/d'))
        for (const twin of pair) await run(next, {}, twin.file)
        for (const twin of pair) await machine.within(() => restore(twin.path('refresh.yml'), {yes: true}))
      },
    },
    {changes: [writing('z/y/one')]},
  ],
  'another label shares the mirror': [
    {
      label: {},
      others: {other: {destination: './bk', mappings: [{from: '~/data/z', to: 'data/z'}]}},
      ...forEachTwin((twin, machine) => run(machine, {labels: ['other']}, twin.file)),
    },
    {changes: [writing('a/one'), writing('z/y/one')]},
    forEachTwin((twin, machine) => run(machine, {labels: ['other']}, twin.file)),
  ],
  'the mirror is put under git, where names fold': [
    creating({'data/z/.git/refs/one': 'x', 'data/z/Y/one': 'x'}),
    forEachTwin((twin, machine) => initRepository(machine, `../${twin.name}/bk`)),
    creating({'data/A/one': 'x', 'data/z/y/ONE': 'x'}),
  ],
}

test.for([VERDICTS, SETTINGS, NOTICES, CONTENT, EVENTS].flatMap(Object.entries))(
  'a backup says and stores just what one that reads everything does when %s',
  async ([, steps]) => {
    expect(await checkHistory(await twins('mirror'), rested(steps))).toBeGreaterThan(0)
  },
)

test('and so it does when a drive is mounted in a folder, and taken away', async (context) => {
  const pair = await twins('mirror')
  const {machine} = pair[0]
  const unmount = mountSmallDisk(context, machine.world, machine.path('data/z/drive'), '1m')
  const steps = [creating({'data/z/drive/in/one': 'x'}), {act: unmount, ...saying('is now empty')}]
  expect(await checkHistory(pair, rested(steps))).toBeGreaterThan(0)
})

test('and when the disk is so full that what was deleted must leave first', async (context) => {
  const pair = await twins('mirror')
  for (const twin of pair) mountSmallDisk(context, twin.machine.world, twin.path('bk'), '4m')
  const film = (name) => creating({[`data/a/${name}`]: name.repeat(2_500_000)})
  const steps = [
    {label: {'keep-days': 0}, ...film('p')},
    {...film('q'), changes: [['remove in secret', 'a/p']]},
  ]
  expect(await checkHistory(pair, rested(steps))).toBeGreaterThan(0)
})

test('and through rclone', async (context) => {
  needsPrograms(context, 'rclone')
  const steps = [{changes: [writing('z/y/one'), ['remove the folder', 'a/b/c/x']]}, {lostCopy: 'a.b/c/one'}]
  expect(
    await checkHistory(await twins('rclone'), [REST, ...steps.map((each) => ({...REST, ...each}))]),
  ).toBeGreaterThan(0)
})

test('a file that changes between the walk and its copy is judged again', async () => {
  const {old} = twoLaptops(excluding({'larger-than': '100B'}))
  old.write(START)
  await settle()
  const {openSync} = fs
  const opened = vi.spyOn(fs, 'openSync').mockImplementation((path, ...rest) => {
    if (path === old.path('data/z/y/one')) {
      opened.mockRestore()
      fs.appendFileSync(path, 'x'.repeat(110))
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30)
    }
    return openSync(path, ...rest)
  })
  await run(old)
  expect((await run(old)).changes).toMatchObject([{change: 'gone', path: 'data/z/y/one'}])
})

test('another release enters every folder once more', async () => {
  const {old} = twoLaptops()
  old.write(START)
  await settle().then(() => run(old))
  onTestFinished(() => void vi.restoreAllMocks())
  const listed = vi.spyOn(fs, 'readdirSync')
  const isEntered = async () => {
    listed.mockClear()
    await run(old)
    return listed.mock.calls.some(([path]) => path === old.path('data/z/y'))
  }
  expect(await isEntered()).toBe(false)
  pretend((path) => path.endsWith('/dist/cli.cjs') && {ctimeMs: 1})
  expect([await isEntered(), await isEntered()]).toEqual([true, false])
})

test('stats counts the files in the folders that it does not enter', async () => {
  const {old} = twoLaptops()
  old.write({...many('data/still/deep', 10), 'data/busy/grows': 'a', 'data/busy/goes': 'abc'})
  await settle()
  await old.ok(['backup'])
  old.write({'data/busy/grows': 'longer', 'data/busy/goes': null, 'data/busy/new': 'ab', 'data/busy/empty': ''})
  const [{now, next}] = (await old.ok(['stats', '--json'])).json().labels
  expect([now, next]).toMatchObject([
    {files: 12, bytes: 14},
    {files: 13, bytes: 18},
  ])
})
