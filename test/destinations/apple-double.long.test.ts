// On exFAT, macOS keeps `._x` beside each `x`, and takes any `._x` for that.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {keyOn, macsWithDrive} from '../support/mac.js'
import {needsPrograms} from '../support/needs.js'
import {filesIn} from '../support/tree.js'

const DESTINATIONS = {
  mirror: (path) => path,
  zip: (path) => ({type: 'zip', path: `${path}.zip`}),
  vault: (path) => ({type: 'folder', path, encrypt: true}),
  rclone: (path) => ({type: 'rclone', remote: path, encrypt: false}),
}
/** `-x` sorts before its `._` file, and `x` after. */
const FILES = {x: '1', '._x': 'mine', '-x': '1', '._-x': 'mine too', '._alone': 'a', 'sub/caf\u00e9': 'c', '._sub': 's'}

async function setUp(context, kind) {
  if (kind === 'rclone') needsPrograms(context, 'rclone')
  const {world, drive, isPlayed} = macsWithDrive(context)
  Object.assign(world.env, keyOn(drive))
  world.config({main: {destination: DESTINATIONS[kind](`${drive}/bk`), mappings: [{from: '~', to: 'home'}]}})
  const old = world.machine('sam').write(FILES)
  const expectRestored = async (...args) => {
    const next = world.machine('alex')
    await next.ok(['restore', '--yes', ...args])
    expect(next.tree()).toEqual(old.tree())
  }
  return {world, drive, isPlayed, old, expectRestored}
}

test.for(Object.keys(DESTINATIONS))(
  "a %s keeps a source's own ._x through every change to x",
  async (kind, context) => {
    const {drive, isPlayed, old, expectRestored} = await setUp(context, kind)
    const backUp = async () => (await old.ok(['backup', '--json'])).json().labels[0]
    const complaints = ({notices}) =>
      notices.filter(({level, message}) => level !== 'note' && !message.startsWith('started a vault'))
    expect(complaints(await backUp())).toEqual([])
    if (isPlayed) expect(fs.readdirSync(drive)).toContain(kind === 'zip' ? '._bk.zip' : '._bk')
    for (const change of [
      {x: '22', '-x': '22', 'sub/new': 'n'},
      {x: null, '._-x': 'edited'},
      {'x/now-a-folder': 'f'},
    ]) {
      old.write(change)
      expect(complaints(await backUp())).toEqual([])
    }
    const stored = () => filesIn(drive).filter((path) => path.startsWith('bk'))
    const before = stored()
    expect(await backUp()).toMatchObject({stored: {files: 0}, changes: []})
    expect(stored()).toEqual(before)
    await old.ok(['verify'])
    await expectRestored(...(kind === 'rclone' ? [] : [drive]))
  },
)

test('a mirror that holds ._x under its own name is made safe by its first backup on a Mac', async (context) => {
  const {world, drive, old, expectRestored} = await setUp(context, 'mirror')
  await old.ok(['backup'])
  // As an earlier release stored them.
  for (const name of Object.keys(FILES).filter((each) => each.startsWith('._')))
    fs.renameSync(`${drive}/bk/home/%2E${name.slice(1)}`, `${drive}/bk/home/${name}`)
  const manifest = 'Volumes/Stick/bk/_refresh/labels/main/manifest.jsonl'
  expect(world.read(manifest)).toContain('%2E_x')
  world.write({[manifest]: world.read(manifest).replace(/,"standIn":"[^"]*"/g, '')})
  await old.write({x: '22', '-x': '22'}).ok(['backup'])
  await old.ok(['verify'])
  await expectRestored()
})
