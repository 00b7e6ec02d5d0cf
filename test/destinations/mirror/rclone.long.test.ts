import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {setTimeout as sleep} from 'node:timers/promises'
import {generateIdentity} from 'age-encryption'
import {beforeEach, expect, onTestFinished, test, vi} from 'vitest'
import {lockRecordsOnRemote} from '../../../src/destinations/mirror/rclone/lock.js'
import {Remote} from '../../../src/destinations/rclone/remote.js'
import {namesIn} from '../../../src/system/disk.js'
import {LeaseLock} from '../../../src/system/lease-lock.js'
import {needsPrograms} from '../../support/needs.js'
import {cutShortAfter, outsideOwnFolder, remoteMirror} from '../../support/rclone-mirror.js'
import {useEnvironment} from '../../support/stores.js'
import {until} from '../../support/world.js'

const KINDS = ['folder', 'object store']

beforeEach((context) => needsPrograms(context, 'rclone'))

test.for([...KINDS, 'sftp', 'webdav'])(
  '%s: a backup cut short at each step leaves the old backup, then the new',
  async (kind) => {
    const seen = []
    while (seen.at(-1) !== 'finished') seen.push(await cutShortAfter(kind, seen.length))
    expect(seen.join(' ')).toMatch(/^(old )+(new )+finished$/)
  },
)

test.for(KINDS)('%s: kill -9 in a row, at moments spread over the writing, never mixes two backups', async (kind) => {
  const {world, home, b2, shown, saved} = await remoteMirror(kind)
  const version = (round) =>
    Object.fromEntries(
      Array.from({length: 30}, (_, index) => [`files/${index % 5}/${index + (round % 3)}`, `${round}`]),
    )
  const locks = () =>
    b2 ? Object.keys(shown()).filter((path) => path.includes('/locks/')) : namesIn(world.path('remote/_refresh/locks'))
  await home.write(version(0)).ok(['backup'])
  let last = version(0)
  for (let round = 1; round <= 20; round++) {
    home.write({files: null}).write(version(round))
    const stale = locks()
    // Each round has none of the last one's paths, which is a sudden loss.
    const {child, done} = home.start(['backup', '--allow-empty'])
    await until(() => child.exitCode !== null || locks().some((lock) => !stale.includes(lock)))
    await sleep(round * (b2 ? 150 : 15))
    child.kill('SIGKILL')
    expect([0, null]).toContain((await done).code)
    const now = await saved()
    expect([last, version(round)]).toContainEqual(now)
    last = now
  }
  await home.ok(['backup', '--allow-empty'])
  expect(outsideOwnFolder(shown())).toEqual(version(20))
  expect(Object.keys(shown()).filter((path) => /incoming|locks|displaced|\.tmp|\.next/.test(path))).toEqual([])
})

test('a large file goes up from where it is, and by way of a copy if it changes meanwhile', async () => {
  const {world, home, backUp} = await remoteMirror()
  const isStored = () =>
    fs.readFileSync(world.path('remote/files/large')).equals(fs.readFileSync(home.path('files/large')))
  const upload = Remote.prototype.uploadFile
  let direct = 0
  const spy = vi.spyOn(Remote.prototype, 'uploadFile').mockImplementation(async function (local, path) {
    await upload.call(this, local, path)
    if (path.endsWith('/large') && ++direct === 2) fs.appendFileSync(home.path('files/large'), 'more')
  })
  onTestFinished(() => spy.mockRestore())
  for (const round of [1, 2]) {
    home.write({'files/large': randomBytes(70_000_000)})
    await sleep(2100)
    expect(await backUp()).toMatchObject({stored: {bytes: round === 1 ? 70_000_000 : 70_000_004}})
    expect([direct, isStored()]).toEqual([round, true])
  }
})

test('after a long sleep a lock is renewed if it is still there, and given up if not', async () => {
  const {world, label} = await remoteMirror()
  const remote = new Remote({...label.destination, limit: 0})
  const lock = new LeaseLock(lockRecordsOnRemote(remote))
  onTestFinished(() => lock.release().then(() => remote.close()))
  onTestFinished(() => void vi.useRealTimers())
  const files = () => namesIn(world.path('remote/_refresh/locks'))
  await lock.acquire()
  const [first] = files()
  vi.setSystemTime(Date.now() + 3_600_000)
  await lock.assertFresh()
  expect(files()).toEqual([expect.not.stringContaining(first)])
  world.write({'remote/_refresh/locks': null})
  vi.setSystemTime(Date.now() + 3_600_000)
  await expect(lock.assertFresh()).rejects.toMatchObject({code: 'LOCK_LOST'})
})

test('a file that fails is sent again alone, and three times at most', async () => {
  const {home, b2, backUp, saved} = await remoteMirror('object store')
  const files = Object.fromEntries([...'abcdef'].map((name) => [`files/${name}`, name]))
  const uploads = () => b2.calls.filter(({call}) => call === 'b2_upload_file').map(({status}) => status)
  // The first two uploads are lock records.
  const refusal = {call: 'b2_upload_file', after: 2, status: 400, code: 'bad_request'}
  const add = vi.spyOn(b2, 'add')
  b2.inject({...refusal, times: 1})
  b2.inject({call: 'b2_copy_file', status: 400, code: 'bad_request'})
  home.write(files)
  expect(await backUp()).not.toHaveProperty('error')
  expect(await saved()).toEqual(files)
  expect(uploads()).toContain(400)
  expect(add.mock.calls.filter(([name]) => /incoming-.*\/files\//.test(name))).toHaveLength(6)

  b2.calls.length = 0
  b2.inject({...refusal, times: 99})
  home.write({'files/a': 'edited'})
  expect((await backUp()).error).toMatchObject({code: 'RCLONE_FAILED'})
  expect(uploads()).toEqual([200, 200, 400, 400, 400])
  expect(await saved()).toEqual(files)
})

test('a remote that cannot delete is refused before its first backup, plain or encrypted', async () => {
  const {world, home, b2, label, backUp, shown} = await remoteMirror('object store')
  b2.options.retains = true
  home.write({'files/a': 'a'})
  world.write({key: await generateIdentity()})
  useEnvironment({COMPUTER_REFRESH_KEY_FILE: world.path('key'), RCLONE_LOW_LEVEL_RETRIES: '1'})
  for (const encrypt of [false, true]) {
    b2.files.clear()
    world.config({main: {...label, destination: {...label.destination, encrypt}}})
    expect((await backUp()).error).toMatchObject({code: 'CANNOT_DELETE'})
    expect(Object.keys(shown()).filter((name) => !name.includes('locks/'))).toEqual([])
  }
})
