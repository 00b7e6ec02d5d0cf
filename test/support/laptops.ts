import {scratchDisk} from './needs.js'
import {makeWorld} from './world.js'

export const DATA = {from: '~/data', to: 'data'}

/** Two machines, and a refresh.yml with one label that goes to the folder `bk` and by default saves ~/data. */
export function twoLaptops(label = {}, world = makeWorld()) {
  const configure = (more) => world.config({main: {destination: './bk', mappings: [DATA], ...more}})
  configure(label)
  return {world, configure, old: world.machine('sam'), next: world.machine('samuel')}
}

export const MANIFEST = 'bk/_refresh/labels/main/manifest.jsonl'
export const SPARE = 'bk/_refresh/labels/main/manifest.spare.jsonl'

/** Rewrites the manifest as someone else might. `edit` gets the entries and the header, and may change both. */
export function tamper(world, edit) {
  const [header, ...entries] = world
    .read(MANIFEST)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  edit(entries, header)
  entries.sort((a, b) => (a.path < b.path ? -1 : 1))
  world.write({
    [MANIFEST]: [{...header, entries: entries.length}, ...entries].map((line) => `${JSON.stringify(line)}\n`).join(''),
  })
}

/** Names that have tripped up other tools. The last two are not UTF-8. Those that the disk cannot hold are left out. */
export const AWKWARD_NAMES = [
  "it's $(here) `too`",
  '-rf',
  'line\nbreak',
  '\x1b[31mred',
  'back\\slash',
  '12:13 why?.log',
  'trailing. ',
  '100%25',
  '日本語 🙂',
  'x'.repeat(255),
  'Notes.txt',
  ...(scratchDisk.foldsCase ? [] : ['notes.txt']),
  '\u00e9',
  ...(scratchDisk.foldsUnicode ? [] : ['e\u0301']),
  ...(scratchDisk.refusesNonUtf8 ? [] : ['caf\udce9', 'caf\udce8']),
]
