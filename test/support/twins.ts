// Two backups of one home: a quick one, and one that reads everything. They must say the same and store the same.

import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import {dirname} from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {expect, onTestFinished, vi} from 'vitest'
import {stringify} from 'yaml'
import {openDestination} from '../../src/destinations/open.js'
import {backup, loadConfig} from '../../src/index.js'
import {withChanges} from '../../src/manifest/file-row.js'
import {Folding} from '../../src/operations/shared/backup-plan/folding.js'
import {status} from '../../src/operations/status.js'
import {verify} from '../../src/operations/verify/verify.js'
import {toAttributes} from '../../src/system/attribute-set.js'
import {writeAttributes} from '../../src/system/attributes.js'
import {lstatIfPresent, removeTree} from '../../src/system/disk.js'
import {DATA, twoLaptops} from './laptops.js'
import {vaultWorld} from './vault.js'

/** Longer than a tick of the file system's clock, after which a stamp is remembered. */
export const settle = () => sleep(30)

/** All but the last look beyond a name, so a folder that has not changed can get another verdict. */
export const RULES = [
  {contains: '.skip', action: 'exclude'},
  {'larger-than': '100B', action: 'exclude'},
  {rebuildable: true, action: 'exclude'},
  {glob: '*.tmp', shell: 'test -e ~/no-tmp', action: 'exclude'},
  {glob: '*.log', action: 'exclude'},
]
export const FOLDERS = [
  '',
  'a/',
  'a/b/',
  'a/b/c/',
  'a.b/',
  'a.b/c/',
  'a.b/c/d/',
  'z/node_modules/',
  'z/node_modules/x/',
  'z/',
  'z/y/',
]
const keepingTime = (path, change) => {
  const {atime, mtime} = fs.lstatSync(path)
  change()
  fs.lutimesSync(path, atime, mtime)
}

const toggle = (path) => (fs.existsSync(path) ? fs.rmSync(path) : fs.writeFileSync(path, ''))

export const CHANGES = {
  write: (path, _, text) => fs.writeFileSync(path, text),
  grow: (path) => fs.appendFileSync(path, 'x'.repeat(110)),
  'edit in secret': (path, _, text) =>
    keepingTime(path, () => fs.writeFileSync(path, Buffer.alloc(fs.statSync(path).size, text))),
  'add in secret': (path, _, text) => keepingTime(dirname(path), () => fs.writeFileSync(path, text)),
  'remove in secret': (path) => keepingTime(dirname(path), () => removeTree(path)),
  'remove the folder': (path) => (dirname(path).endsWith('/data') ? undefined : removeTree(dirname(path))),
  'touch the folder': (path) => fs.utimesSync(dirname(path), new Date(), new Date()),
  move: (path, other) => fs.renameSync(path, other),
  'move the folder': (path, other) => fs.renameSync(dirname(path), other),
  folder: (path) => fs.mkdirSync(path),
  link: (path, other) => fs.symlinkSync(other, path),
  'hard link': (path, other) => fs.linkSync(path, other),
  fifo: (path) => fs.existsSync(`${path}.pipe`) || execFileSync('mkfifo', [`${path}.pipe`]),
  'mark as a cache': (path) =>
    fs.writeFileSync(`${dirname(path)}/CACHEDIR.TAG`, 'Signature: 8a477f597d28d172789f06886806bc55'),
  'tag the folder': (path, _, text) => writeAttributes(dirname(path), toAttributes([['user.tag', btoa(text)]])),
  tag: (path, _, text) => writeAttributes(path, toAttributes([['user.tag', btoa(text)]])),
  mode: (path) => fs.chmodSync(path, fs.statSync(path).mode ^ 0o040),
}

function change(root, [name, path, other, text]) {
  try {
    fs.mkdirSync(dirname(`${root}/${path}`), {recursive: true})
    if (!lstatIfPresent(`${root}/${path}`)?.isSymbolicLink() || /move/.test(name))
      CHANGES[name](`${root}/${path}`, `${root}/${other}`, text)
  } catch (error) {
    // Many of them do not apply to what is there.
    if (!error.syscall) throw error
  }
}

/** A walk enters every folder until it has met a file, so one comes first. */
export const START = Object.fromEntries([
  ['data/.first', 'first'],
  ...FOLDERS.flatMap((folder) => ['one', 'two'].map((name) => [`data/${folder}${name}`, name])),
])

export const run = async (machine, options = {}, file = 'refresh.yml') => {
  const {labels} = await machine.within(() => backup(machine.world.path(file), options))
  const [{changes, total, notices, error}] = labels
  expect(error).toBeUndefined()
  return {changes, total, notices}
}

/** One of two backups of the same home. */
class Twin {
  constructor(
    readonly machine,
    readonly name,
    readonly destination,
    readonly options,
  ) {
    this.file = `${name}/refresh.yml`
    this.configure({rules: RULES})
  }

  configure(label, others = {}) {
    this.machine.world.write({
      [this.file]: stringify({main: {destination: this.destination, mappings: [DATA], ...label}, ...others}),
    })
  }

  path(...parts) {
    return this.machine.world.path(this.name, ...parts)
  }

  loseCopy(path) {
    const copy = this.path('bk/data', path)
    if (lstatIfPresent(copy)?.isFile()) keepingTime(dirname(copy), () => fs.rmSync(copy))
  }

  /** What `status` says that the next backup would change. */
  foresee() {
    return this.machine.within(async () => {
      const [{changes}] = (await status(this.path('refresh.yml'), {labels: ['main']})).labels
      return changes && [...changes]
    })
  }

  /** What it said, and what it then holds. */
  async backUp(options) {
    const said = await run(this.machine, {labels: ['main'], ...options, ...this.options}, this.file)
    const entries = await this.machine.within(async () => {
      const {labels} = await loadConfig(this.machine.world.path(this.file))
      const destination = await openDestination(labels[0].destination, {label: 'main', keepDays: 1, notify() {}})
      const latest = await destination.read().finally(() => destination.close())
      return latest?.manifest.entries.map((entry) => withChanges(entry, {hardLink: entry.hardLink && true}))
    })
    return JSON.parse(JSON.stringify({...said, entries}).replaceAll(`/${this.name}/`, '/twin/'))
  }
}

export async function twins(kind) {
  const {old} = kind === 'vault' ? await vaultWorld() : twoLaptops()
  const destinationOf = (name) =>
    ({
      mirror: './bk',
      vault: {type: 'folder', path: 'vault', encrypt: true},
      rclone: {type: 'rclone', remote: `:local:${old.world.path(name, 'bk')}`, encrypt: false},
    })[kind]
  old.write(START)
  return [
    new Twin(old, 'quick', destinationOf('quick'), {}),
    new Twin(old, 'thorough', destinationOf('thorough'), {checksum: true}),
  ]
}

/**
 * A step's `act` does what no other member can, and its `check` sees the outcome.
 * Gives how many folders the quick twin stayed out of.
 */
export async function checkHistory([quick, thorough], steps) {
  const {machine} = quick
  const asked = vi.spyOn(Folding.prototype, 'fold')
  onTestFinished(() => void vi.restoreAllMocks())
  for (const each of steps) {
    const {changes, act, label, others, sections, lostCopy, flipsShell, isHurried, allowEmpty, startsAfresh} = each
    if (startsAfresh) {
      for (const name of ['a', 'a.b', 'z'].filter((top) => startsAfresh.startsWith(`${top}/`))) {
        removeTree(machine.path('data', name))
        machine.write(Object.fromEntries(Object.entries(START).filter(([path]) => path.startsWith(`data/${name}/`))))
      }
    }
    for (const one of changes) change(machine.path('data'), one)
    if (flipsShell) toggle(machine.path('no-tmp'))
    for (const twin of [quick, thorough]) {
      if (label) twin.configure(label, others)
      if (lostCopy) twin.loseCopy(lostCopy)
    }
    await act?.(machine, [quick, thorough])
    if (!isHurried) await settle()
    const options = {sections, allowEmpty}
    const foreseen = each.asksStatus && (await quick.foresee())
    const [found, wanted] = [await quick.backUp(options), await thorough.backUp(options)]
    expect(found, JSON.stringify(each)).toEqual(wanted)
    if (foreseen) expect(foreseen).toEqual(wanted.changes)
    each.check?.(wanted)
  }
  const check = ({file}) => machine.within(async () => (await verify(machine.world.path(file))).exitCode)
  expect(await check(quick)).toBe(await check(thorough))
  return asked.mock.results.filter(({value}) => value).length
}

export const REST = {changes: [], allowEmpty: false}
export const writing = (path, text = 'p') => ['write', path, '', text]
