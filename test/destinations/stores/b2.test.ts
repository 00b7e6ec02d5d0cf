import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {describe, expect, onTestFinished, test, vi} from 'vitest'
import {download} from '../../../src/destinations/vault/objects/envelope.js'
import {B2Store} from '../../../src/destinations/vault/stores/b2/b2-store.js'
import {safeUrl, Transport} from '../../../src/destinations/vault/stores/b2/transport.js'
import {runProgram} from '../../../src/system/programs.js'
import {needsPrograms} from '../../support/needs.js'
import {b2ForTest, fakeClock, rcloneRemoteOn} from '../../support/stores.js'
import {makeWorld, until} from '../../support/world.js'

const UPLOAD = 'b2_upload_file'
const DOWNLOAD = 'b2_download_file_by_name'
const LIST = 'b2_list_file_names'
const LOGIN = 'b2_authorize_account'
const data = Buffer.from('some data')

async function setUp({id = 'master', secret = 'secret', server = {}, spec = {}, ...options} = {}) {
  const b2 = await b2ForTest(server)
  const [clock, notices] = [fakeClock(), []]
  const notify = (notice) => notices.push(notice)
  const store = new B2Store(b2.destination({limit: 0, ...spec}), {key: {id, secret}, notify, clock, ...options})
  onTestFinished(() => store.close())
  const count = (call) => b2.calls.filter((made) => made.call === call).length
  return {b2, store, clock, notices, count}
}

describe('calls', () => {
  test('a restricted key logs in once, on version 4, and each worker keeps its upload URL', async () => {
    const {b2, store, count} = await setUp({id: 'scoped'})
    const worker = async (name) => {
      for (const turn of [1, 2, 3]) await store.write(`packs/${name}${turn}`, randomBytes(100_000))
    }
    await Promise.all(['a', 'b', 'c', 'd'].map(worker))
    expect([count(LOGIN), count('b2_get_upload_url'), count(UPLOAD), b2.calls.length]).toEqual([1, 4, 12, 17])
    expect(b2.calls.filter((call) => call.version !== 4 || call.status !== 200)).toEqual([])
  })

  test('2,500 objects in as many folders take one listing, without their neighbours', async () => {
    const {b2, store, count} = await setUp()
    for (let number = 0; number < 2500; number++) b2.add(`backup/packs/${number}/a`)
    for (const name of ['backup2/a', 'a', 'backup/Not ours']) b2.add(name)
    expect(await store.list('')).toHaveLength(2500)
    expect(count(LIST)).toBe(1)
  })

  test('removing takes every version and hide marker, across pages, and old versions are counted', async () => {
    const {b2, store} = await setUp({server: {maxPage: 2}})
    for (const size of [1, 10, 100]) b2.add('backup/a', {data: Buffer.alloc(size)})
    b2.add('backup/a', {action: 'hide'})
    for (const size of [1000, 5]) b2.add('backup/ab', {data: Buffer.alloc(size)})
    expect(await store.hiddenBytes()).toBe(1111)
    b2.inject({call: 'b2_delete_file_version', drop: 'reply'})
    await store.remove('a')
    expect([...b2.files.values()].map((file) => file.fileName)).toEqual(['backup/ab', 'backup/ab'])
  })

  test('replacing an object, or repeating an upload whose reply was lost, leaves one version', async () => {
    const {b2, store} = await setUp()
    b2.add('backup/key.age', {data: Buffer.from('under the old passphrase')})
    await store.read('key.age')
    await store.write('key.age', data)
    b2.inject({call: UPLOAD, drop: 'reply'})
    await store.write('packs/a', data)
    expect([...b2.files.values()].map((file) => file.data)).toEqual([data, data])
  })

  test('the real rclone reads back what was written, under a prefix that needs encoding', async (context) => {
    needsPrograms(context, 'rclone')
    const {b2, store} = await setUp({spec: {prefix: 'my laptop+é/100%'}})
    const pack = randomBytes(2_000_000)
    await store.write('packs/a', pack)
    expect((await store.read('packs/a')).equals(pack)).toBe(true)
    const world = makeWorld()
    const copied = await runProgram('rclone', ['copy', '--checksum', rcloneRemoteOn(b2, ''), world.root])
    expect(copied.status, copied.stderr).toBe(0)
    expect(fs.readFileSync(world.path('my laptop+é/100%/packs/a')).equals(pack)).toBe(true)
  })
})

describe('retries', () => {
  const passing = [
    {drop: 'request'},
    {drop: 'body'},
    {stall: 'reply'},
    {stall: 'body'},
    ...[408, 429, 500, 503].map((status) => ({status, code: 'busy'})),
  ]

  test.for(passing)('%j is waited out on every kind of call', async (fault) => {
    const {b2, store, clock, count} = await setUp({idleMs: fault.stall ? 60 : undefined})
    const calls = [LOGIN, 'b2_list_buckets', UPLOAD, DOWNLOAD, LIST]
    for (const call of calls) b2.inject({call, ...fault})
    await store.write('a', data)
    expect(await store.read('a')).toEqual(data)
    expect(await store.list('')).toHaveLength(1)
    // A busy machine can let a short idle time pass once more.
    if (fault.stall) return expect(clock.waits.length).toBeGreaterThanOrEqual(calls.length)
    expect(clock.waits).toHaveLength(calls.length)
    expect(count('b2_get_upload_url')).toBe(fault.status === 429 ? 1 : 2)
  })

  test('waits double, Retry-After is obeyed, and the eighth failure is final', async () => {
    const {b2, store, clock, count} = await setUp()
    b2.inject({call: LIST, status: 429, code: 'too_many_requests', retryAfter: 7})
    b2.inject({call: LIST, status: 503, code: 'service_unavailable', times: 99})
    await expect(store.list('')).rejects.toThrow('Cannot reach b2:test-bucket/backup: 503 service_unavailable.')
    expect(count(LIST)).toBe(8)
    expect(clock.waits[0]).toBe(7000)
    expect(clock.waits.slice(1).map((ms) => 2 ** Math.floor(Math.log2(ms / 1000)))).toEqual([2, 4, 8, 16, 32, 32])
  })

  test('a server that is down is soon reported, never taken for empty, and used once it is back', async () => {
    const {b2, store, clock} = await setUp()
    await b2.close()
    await expect(store.list('')).rejects.toThrow(/Cannot reach .*connection refused/)
    expect(clock.waits).toHaveLength(2)
    await expect(store.read('a')).rejects.toMatchObject({code: 'UNREACHABLE'})
    await b2.listen()
    expect(await store.list('')).toEqual([])
  })

  test('calls whose tokens expire together share one login, without waiting', async () => {
    const {b2, store, clock, count} = await setUp()
    await Promise.all(['a', 'b', 'c'].map((key) => store.write(key, data)))
    b2.expireTokens()
    await Promise.all([
      store.read('a'),
      store.read('b'),
      store.list(''),
      store.write('d', data),
      store.write('e', data),
    ])
    expect([count(LOGIN), clock.waits]).toEqual([2, []])
  })

  test.for([
    [LIST, 401, 'bad_auth_token'],
    [UPLOAD, 401, 'expired_auth_token'],
    [UPLOAD, 400, 'auth_token_limit'],
    [UPLOAD, 400, 'bad_request', 'Checksum did not match data received'],
  ])('%s is repeated once after %i %s', async ([call, status, code, message]) => {
    const {b2, store, count} = await setUp()
    const use = () => (call === LIST ? store.list('') : store.write('a', data))
    b2.inject({call, status, code, message})
    await use()
    b2.inject({call, status, code, message, times: 9})
    await expect(use()).rejects.toThrow(code)
    expect(count(call)).toBe(4)
  })

  test.for([
    [UPLOAD, 403, 'storage_cap_exceeded', 'its storage cap'],
    [UPLOAD, 403, 'cap_exceeded', 'its usage cap'],
    [DOWNLOAD, 403, 'download_cap_exceeded', 'its download cap'],
    [LOGIN, 403, 'transaction_cap_exceeded', 'its transaction cap'],
    [UPLOAD, 401, 'unauthorized', 'lacks the writeFiles right'],
    [DOWNLOAD, 403, 'access_denied', 'access_denied'],
    [DOWNLOAD, 404, 'other', '404 other'],
    [LOGIN, 401, 'bad_auth_token', 'does not accept the key'],
    ['b2_get_upload_url', 401, 'email_not_verified', 'email_not_verified'],
    ['b2_get_upload_url', 400, 'bad_bucket_id', 'bad_bucket_id'],
  ])('%s stops at %i %s', async ([call, status, code, says]) => {
    const {b2, store, count} = await setUp()
    b2.inject({call, status, code})
    await expect(call === DOWNLOAD ? store.read('a') : store.write('a', data)).rejects.toThrow(says)
    expect(count(call)).toBe(1)
  })

  test.for([{stall: 'reply'}, {status: 503, retryAfter: 300}])('an abort ends a call held up by %j', async (fault) => {
    const interruption = new AbortController()
    const {b2, store, count} = await setUp({signal: interruption.signal, clock: undefined, idleMs: 1e6})
    b2.inject({call: UPLOAD, ...fault})
    const write = store.write('a', data)
    await until(() => count(UPLOAD) === 1)
    interruption.abort()
    await expect(write).rejects.toMatchObject({name: 'AbortError'})
  })

  test('the limit paces uploads', async () => {
    const {store, clock} = await setUp({spec: {limit: 50_000}})
    await Promise.all(['a', 'b'].map((key) => store.write(key, Buffer.alloc(250_000))))
    expect(Math.round(clock.time)).toBe(10_000)
  })
})

describe('refusals', () => {
  test.for([
    [{secret: 'wrong'}, 'does not accept the key'],
    [{spec: {bucket: 'other-bucket'}}, 'no bucket named other-bucket'],
    [{id: 'scoped', spec: {bucket: 'other-bucket'}}, 'only for test-bucket, not for other-bucket'],
    [{id: 'scoped', spec: {prefix: ''}}, 'only for names that start with "backup/"'],
  ])('%j is explained, and never read as an empty vault', async ([options, says]) => {
    const {store} = await setUp(options)
    await expect(store.list('')).rejects.toThrow(says)
    await expect(store.read('key.age')).rejects.toThrow(says)
  })

  test.for(['master', 'scoped'])('the case of a bucket name does not matter to the %s key', async (id) => {
    const {store} = await setUp({id, spec: {bucket: 'Test-Bucket'}})
    await store.write('a', data)
    expect(await store.read('a')).toEqual(data)
  })

  test('an S3 address is called one, by its name before anything is sent, or by its answer', async () => {
    const send = vi.spyOn(Transport.prototype, 'send')
    onTestFinished(() => send.mockRestore())
    const body = Buffer.from('<?xml version="1.0"?>\n<Error>\n  <Code>InvalidRequest</Code></Error>')
    send.mockResolvedValue({status: 400, headers: {}, body})
    for (const [calls, endpoint] of ['https://s3.us-west-004.backblazeb2.com', 'https://127.0.0.1'].entries()) {
      await expect((await setUp({spec: {endpoint}})).store.list('')).rejects.toThrow('is an S3 address')
      expect(send).toHaveBeenCalledTimes(calls)
    }
  })

  test('under Object Lock, what is removed is hidden, and what stays billed or readable is said once', async () => {
    const {b2, store, notices} = await setUp({server: {retains: true}})
    for (const key of ['locks/a', 'packs/a', 'key.age']) await store.write(key, data)
    for (const key of ['locks/a', 'locks/a']) await store.remove(key)
    expect(notices).toEqual([])
    await store.write('key.age', Buffer.from('new'))
    await store.remove('packs/a')
    expect(notices.map(({message}) => message)).toEqual([expect.stringMatching(/Object Lock.*old passphrase/)])
    expect((await store.list('')).map(({key}) => key)).toEqual(['key.age'])
    expect(String(await store.read('key.age'))).toBe('new')
    b2.inject({call: 'b2_hide_file', status: 401, code: 'access_denied'})
    await expect(store.remove('key.age')).rejects.toThrow(/does not let files be deleted.*Object Lock/)
  })

  test('pages that lead in a circle are refused', async () => {
    const {b2, store, count} = await setUp()
    b2.inject({call: LIST, times: 99, rewrite: () => ({files: [], nextFileName: `page ${count(LIST) % 2}`})})
    await expect(store.list('')).rejects.toMatchObject({code: 'B2_BAD_REPLY'})
    expect(count(LIST)).toBe(3)
  })

  test('an outage is never taken for a damaged object, and is not waited out anew for each', async () => {
    const {b2, store, count} = await setUp()
    for (const key of ['vault.age', 'spare/vault.age', 'packs/a']) await store.write(key, data)
    b2.inject({call: DOWNLOAD, status: 503, times: 99})
    await expect(download(store, 'packs/a')).rejects.toMatchObject({code: 'UNREACHABLE'})
    expect(count(DOWNLOAD)).toBe(8 + 3 + 3)
  })

  test('a missing right is named', async () => {
    await expect((await setUp({id: 'readonly'})).store.write('a', data)).rejects.toThrow('lacks the writeFiles right')
    const {b2, store} = await setUp({id: 'nodelete'})
    await expect(store.write('a', data)).rejects.toThrow('lacks the deleteFiles right')
    expect(b2.files.size).toBe(0)
    b2.add('backup/a')
    await expect(store.remove('a')).rejects.toThrow('lacks the deleteFiles right')
  })

  test.for([{}, 'text', {files: [{}]}, {files: [], nextFileName: 'stuck'}])(
    'the listing %j is refused',
    async (reply) => {
      const {b2, store} = await setUp()
      b2.inject({call: LIST, times: 9, rewrite: () => reply})
      await expect(store.list('')).rejects.toMatchObject({code: 'B2_BAD_REPLY'})
    },
  )

  test('a key or token that the server quotes is left out of the error', async () => {
    const {b2, store} = await setUp()
    b2.inject({call: LOGIN, rewrite: (reply) => ({...reply, authorizationToken: 'the-token'})})
    b2.inject({call: 'b2_list_buckets', status: 400, code: 'bad_request', message: 'saw the-token, secret'})
    await expect(store.list('')).rejects.toThrow('(400 bad_request: saw ..., ...)')
  })

  test('plain HTTP is only for loopback, and only when the endpoint is loopback', () => {
    for (const url of ['https://b2.invalid', 'http://127.0.0.1:9', 'http://[::1]', 'http://localhost']) {
      expect(safeUrl(url).href).toContain(url)
    }
    for (const url of [
      'http://b2.invalid',
      'http://127.0.0.1.b2.invalid',
      'http://localhost@b2.invalid',
      'b2.invalid',
    ]) {
      expect(() => safeUrl(url)).toThrow('not HTTPS')
      expect(() => safeUrl(url, 'http://127.0.0.1')).toThrow('not HTTPS')
    }
    expect(() => safeUrl('http://127.0.0.1', 'https://b2.invalid')).toThrow('not HTTPS')
  })

  test.for(['apiUrl', 'downloadUrl', 'uploadUrl'])(
    'the %s that the server hands back is checked too',
    async (field) => {
      const {b2, store} = await setUp({id: 'scoped'})
      const rewrite = (reply) => JSON.parse(JSON.stringify(reply).replace(`"${field}":"http:`, `"${field}":"ftp:`))
      for (const call of [LOGIN, 'b2_get_upload_url']) b2.inject({call, rewrite})
      await expect(store.write('a', data).then(() => store.read('a'))).rejects.toMatchObject({code: 'B2_NOT_HTTPS'})
    },
  )

  test('only a lifecycle rule that hides our uploads is warned of', async () => {
    const lifecycleRules = [
      {fileNamePrefix: '', daysFromUploadingToHiding: null, daysFromHidingToDeleting: 1},
      {fileNamePrefix: 'logs/', daysFromUploadingToHiding: 2},
      {fileNamePrefix: 'back', daysFromUploadingToHiding: 3},
      {fileNamePrefix: 'backup/packs/', daysFromUploadingToHiding: 4},
    ]
    const {b2, store, notices} = await setUp({server: {lifecycleRules}})
    await store.list('')
    expect(notices.map((notice) => /\d+ days/.exec(notice.message)[0])).toEqual(['3 days', '4 days'])
    expect(b2.calls).toHaveLength(3)
  })
})
