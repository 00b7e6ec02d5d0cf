import fs from 'node:fs'
import {Readable} from 'node:stream'
import {beforeEach, expect, onTestFinished, test, vi} from 'vitest'
import {Daemon} from '../../../src/destinations/rclone/daemon.js'
import {rcloneEnvironment} from '../../../src/destinations/rclone/environment.js'
import {findProgram} from '../../../src/system/programs.js'
import {isRoot, needsPrograms} from '../../support/needs.js'
import {b2ForTest, rcloneRemoteOn, storeForTest, useEnvironment} from '../../support/stores.js'
import {filesIn} from '../../support/tree.js'
import {makeWorld} from '../../support/world.js'

const storeOn = (remote) => storeForTest({type: 'rclone', remote})
const data = Buffer.from('data')

beforeEach((context) => needsPrograms(context, 'rclone'))

/** Puts a script before the real rclone that notes each start, with its arguments, and what it logs. */
function watchRclone(world) {
  const script = `#!/bin/sh
echo "$*" >> '${world.path('starts')}'
exec '${findProgram('rclone')}' "$@" 2> >(tee '${world.path('log')}' >&2)`
  world.write({'bin/rclone': {content: script.replace('/bin/sh', findProgram('bash')), mode: 0o755}})
  useEnvironment({PATH: `${world.path('bin')}:${process.env.PATH}`})
}

test('says how to get rclone if it is missing', async () => {
  useEnvironment({PATH: makeWorld().root})
  await expect(storeOn('any:where')).rejects.toMatchObject({code: 'NO_RCLONE'})
})

test('one process does all, with nothing private in its arguments, and answers nobody else', async (context) => {
  needsPrograms(context, 'bash')
  const world = makeWorld()
  watchRclone(world)
  useEnvironment({RCLONE_RC_NO_AUTH: 'true', RCLONE_DRY_RUN: 'true', RCLONE_EXCLUDE: '*', RCLONE_QUIET: 'true'})
  const store = await storeOn(world.path('--my [vault], "é"'))
  for (const key of ['a', 'b', 'packs/c']) await store.write(key, data)
  expect(await store.list('')).toHaveLength(3)
  expect(await store.read('packs/c')).toEqual(data)
  expect(fs.statSync(world.path('--my [vault], "é"/packs/c')).mode & 0o777).toBe(0o600)
  expect(world.read('starts')).toMatch(/^rcd [^\n]*\n$/)
  expect(world.read('starts')).not.toMatch(/vault|--rc-(pass|user)/)

  const [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(world.read('log'))
  expect((await fetch(`${url}core/version`, {method: 'POST'})).status).toBe(401)
  expect((await fetch(`${url}[computerrefresh:]/a`)).status).toBe(401)
})

test('a remote is never read as an option, and an unknown one is named', async () => {
  for (const remote of ['nowhere:path', '--version:']) {
    const store = await storeOn(remote)
    await expect(store.list('')).rejects.toThrow(`rclone failed on ${remote}`)
    await expect(store.read('key.age')).rejects.toMatchObject({code: 'RCLONE_FAILED'})
  }
})

test('uses the remotes of the rclone config, and says when that needs a password', async () => {
  const world = makeWorld()
  world.write({conf: `[mine]\ntype = alias\nremote = ${world.path('drive')}\n`})
  useEnvironment({RCLONE_CONFIG: world.path('conf')})
  await (await storeOn('mine:vault')).write('a', data)
  expect(world.read('drive/vault/a')).toBe('data')
  world.write({conf: `RCLONE_ENCRYPT_V0:\n${Buffer.alloc(80).toString('base64')}`})
  const failure = await (await storeOn('mine:vault')).list('').catch((error) => error)
  expect(failure.suggestions.join()).toContain('RCLONE_CONFIG_PASS')
})

test('a remote that refuses or is down is never taken for empty, and its key stays out of the error', async () => {
  useEnvironment({RCLONE_LOW_LEVEL_RETRIES: '1'})
  const b2 = await b2ForTest()
  const refused = await storeOn(rcloneRemoteOn(b2).replace('key=secret', 'key=mistyped'))
  const failure = await refused.list('').catch((error) => error)
  expect(failure.code).toBe('RCLONE_FAILED')
  expect(failure.message + failure.suggestions).not.toContain('mistyped')

  const store = await storeOn(rcloneRemoteOn(b2))
  await store.write('a', data)
  b2.inject({call: 'b2_download_file_by_id', drop: 'body'})
  expect(await store.read('a')).toEqual(data)
  await b2.close()
  for (const use of [
    () => store.list(''),
    () => store.read('a'),
    () => store.remove('a'),
    () => store.write('b', data),
  ]) {
    await expect(use()).rejects.toMatchObject({code: 'RCLONE_FAILED'})
  }
})

test('a local folder that cannot be read is never taken for empty', async (context) => {
  const world = makeWorld().write({'vault/packs/a': 'a', 'vault/packs/': {mode: 0}})
  if (isRoot) {
    needsPrograms(context, 'setpriv')
    const content = `#!/bin/sh\nexec setpriv --bounding-set=-dac_override,-dac_read_search '${findProgram('rclone')}' "$@"`
    world.write({'bin/rclone': {content, mode: 0o755}})
    useEnvironment({PATH: `${world.path('bin')}:${process.env.PATH}`})
  }
  const store = await storeOn(world.path('vault'))
  for (const use of [() => store.list(''), () => store.list('packs/'), () => store.read('packs/a')]) {
    await expect(use()).rejects.toThrow('permission denied')
  }
})

test('an object whose replacement was killed between two steps is still there', async () => {
  const world = makeWorld().write({'vault/key.age.NEW': 'new', 'vault/b': 'old', 'vault/b.NEW': 'unused'})
  const store = await storeOn(world.path('vault'))
  expect((await store.list('')).map(({key, size}) => `${key} ${size}`).sort()).toEqual(['b 3', 'key.age 3'])
  expect([await store.read('key.age'), await store.read('b')].join()).toBe('new,old')
  for (const key of ['key.age', 'b']) await store.remove(key)
  expect(filesIn(world.path('vault'))).toEqual([])
})

test('only the variables that say how to reach a remote are passed on', () => {
  const named = (names) => names.split(' ').map((name) => `RCLONE_${name}`)
  const passed = named('CONFIG_PASS CONFIG_MINE_TYPE S3_REGION HASHER_MAX_AGE CA_CERT PASSWORD_COMMAND')
  const withheld = named('NAME_TRANSFORM HASH_FILTER METRICS_ADDR RC_ADDR LOCAL_LINKS PARTIAL_SUFFIX NOT_YET_INVENTED')
  useEnvironment(Object.fromEntries([...passed, ...withheld].map((name) => [name, 'set'])))
  const environment = rcloneEnvironment({})
  expect([...passed, ...withheld].filter((name) => environment[name])).toEqual(passed)
  expect(environment.RCLONE_INPLACE).toBe('true')
})

test('a remote that calls itself bucket-based but can rename, as SMB does, gets temporary names', async () => {
  const {request} = Daemon.prototype
  const spy = vi.spyOn(Daemon.prototype, 'request').mockImplementation(function (path, ...rest) {
    if (path !== '/operations/fsinfo') return request.call(this, path, ...rest)
    const info = JSON.stringify({Features: {BucketBased: true, Move: true, CanHaveEmptyDirectories: true}})
    return Object.assign(Readable.from([info]), {statusCode: 200})
  })
  onTestFinished(() => spy.mockRestore())
  await (await storeOn(makeWorld().path('vault'))).write('a', data)
  const [, upload] = spy.mock.calls.find(([path]) => path === '/operations/copyfile')
  expect(upload.dstRemote).toMatch(/\.part$/)
})
