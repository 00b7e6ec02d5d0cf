// An in-memory stand-in for the parts of B2's native API (v1 to v4) that we and rclone use. It listens on 127.0.0.1
// only. The benchmarks load it too, so it imports nothing from vitest.
import {createHash, randomUUID} from 'node:crypto'
import http from 'node:http'
import {setTimeout as sleep} from 'node:timers/promises'

export interface B2Options {
  port?: number
  /** The most rows in one page of a listing. */
  maxPage?: number
  /** Added to every request. */
  latencyMs?: number
  lifecycleRules?: object[]
  bucketType?: string
  /** Object Lock's default retention: no upload can be deleted. */
  retains?: boolean
  /** What replies give as this server's address, if something stands in front of it. */
  publicUrl?: string
}

export interface Fault {
  /** A call's name, such as `b2_upload_file` or `b2_download_file_by_name`. */
  call: string
  /** Only downloads of this file. */
  file?: {fileName: string}
  /** How many calls pass unharmed first. */
  after?: number
  times?: number
  /** Answers with this error. */
  status?: number
  code?: string
  message?: string
  retryAfter?: number
  /** Cuts the connection: before acting, after acting, or halfway through the reply. */
  drop?: 'request' | 'reply' | 'body'
  /** Goes silent with the connection open: before the reply, or halfway through it. */
  stall?: 'reply' | 'body'
  /** Changes a good reply's JSON. */
  rewrite?(reply): unknown
}

const accountId = 'account0001'
const bucketId = 'bucket0001'
const bucketName = 'test-bucket'
const READ = ['listBuckets', 'listFiles', 'readFiles']
const ALL = [...READ, 'writeFiles', 'deleteFiles']

/** By key ID. The application key of each is `secret`, unless it has a `secret` of its own. */
const KEYS = {
  master: {capabilities: ALL},
  scoped: {capabilities: ALL, restricted: true, namePrefix: 'backup/', v4Only: true},
  nodelete: {capabilities: [...READ, 'writeFiles'], restricted: true},
  readonly: {capabilities: READ, restricted: true},
}

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))
const encode = (text) => encodeURIComponent(text).replaceAll('%2F', '/').replaceAll('%20', '+')
const decode = (text) => decodeURIComponent(text.replaceAll('+', ' '))
const json = (status, value, headers = {}) => ({
  status,
  headers: {'content-type': 'application/json', ...headers},
  data: Buffer.from(JSON.stringify(value)),
})

function fail(status, code, message = code): never {
  throw Object.assign(new Error(message), {status, code})
}

function need(key, capability, name?) {
  const allowed = key.capabilities.includes(capability) && (name === undefined || name.startsWith(key.namePrefix ?? ''))
  if (!allowed) fail(401, 'unauthorized', '')
}

function needBucket(query) {
  if (query.bucketId !== bucketId) fail(400, 'bad_bucket_id')
}

function recordOf({data, ...file}, version) {
  return {accountId, bucketId, ...file, contentLength: data.length, ...(version === 1 && {size: data.length})}
}

class B2Server {
  readonly bucketId = bucketId
  readonly bucketName = bucketName
  /** The environment that gives the CLI the master key. */
  readonly env = {B2_APPLICATION_KEY_ID: 'master', B2_APPLICATION_KEY: 'secret'}
  readonly keys = structuredClone(KEYS)
  /** Every version, by file ID: `{fileName, action, data, uploadTimestamp, ...}`. */
  readonly files = new Map()
  /** `{call, version, status}` of each request, in the order answered. The status is 0 if none was given whole. */
  readonly calls = []
  /** The bytes of all uploads that were stored. A test may set it back to 0. */
  uploadedBytes = 0
  latencyMs: number
  url = ''
  #port: number
  #serial = 0
  readonly #tokens = new Map()
  readonly #faults: Fault[] = []
  readonly #server = http.createServer((request, response) => void this.#answer(request, response))

  constructor(readonly options: B2Options) {
    this.#port = options.port ?? 0
    this.latencyMs = options.latencyMs ?? 0
  }

  /** A label's `destination` in this server's bucket. */
  destination(more = {}) {
    return {type: 'b2', bucket: bucketName, prefix: 'backup', endpoint: this.url, ...more}
  }

  inject(fault: Fault) {
    this.#faults.push({after: 0, times: 1, ...fault})
  }

  expireTokens() {
    for (const grant of this.#tokens.values()) grant.expired = true
  }

  /** The newest version of each name that is not hidden. */
  visible() {
    return this.#versions().filter(
      (file, at, all) => file.action === 'upload' && all[at - 1]?.fileName !== file.fileName,
    )
  }

  /** After `close`, comes back on the same port with the same files. */
  async listen() {
    await new Promise((resolve, reject) => this.#server.once('error', reject).listen(this.#port, '127.0.0.1', resolve))
    this.#port = this.#server.address().port
    this.url = `http://127.0.0.1:${this.#port}`
  }

  close() {
    return new Promise((resolve) => this.#server.close(resolve).closeAllConnections())
  }

  async #answer(request, response) {
    const target = new URL(this.url + request.url)
    const [, version, name] = /^\/b2api\/v([1-4])\/(b2_\w+)/.exec(target.pathname) ?? []
    const call = name ?? (target.pathname.startsWith('/file/') ? 'b2_download_file_by_name' : 'unknown')
    const body = request.toArray().then((chunks) => Buffer.concat(chunks))
    const drained = body.catch(() => {})
    const isAbout = (file) => !file || decode(target.pathname).endsWith(`/${file.fileName}`)
    const fault =
      this.#faults.find((one) => one.call === call && isAbout(one.file) && one.after-- <= 0 && one.times-- > 0) ?? {}
    let reply: ReturnType<typeof json>
    try {
      if (fault.status) fail(fault.status, fault.code, fault.message)
      if (fault.drop !== 'request') reply = await this.#route(request, call, Number(version), target, body)
      if (fault.rewrite) reply = json(200, fault.rewrite(JSON.parse(reply.data)))
    } catch (error) {
      const {status = 500, code = 'internal_error', message} = error
      reply = json(status, {status, code, message}, fault.retryAfter >= 0 ? {'retry-after': fault.retryAfter} : {})
    }
    await drained
    if (this.latencyMs > 0) await sleep(this.latencyMs)
    const cut = fault.drop ?? fault.stall
    this.calls.push({call, version: version && Number(version), status: cut ? 0 : reply.status})
    const hangUp = () => fault.drop && response.destroy()
    if (cut && cut !== 'body') return hangUp()
    response.writeHead(reply.status, {...reply.headers, 'content-length': reply.data.length})
    if (cut) response.write(reply.data.subarray(0, reply.data.length >> 1), hangUp)
    else response.end(reply.data)
  }

  async #route(request, call, version, target, body) {
    if (call === 'b2_authorize_account') return json(200, this.#authorize(request, version))
    if (call === 'b2_upload_file') return json(200, recordOf(await this.#upload(request, target, body), version))
    const {key} = this.#grantOf(request, 'account')
    if (call === 'b2_download_file_by_name') {
      const path = decode(target.pathname)
      need(key, 'readFiles', path.slice(`/file/${bucketName}/`.length))
      return this.#download(this.visible().find((file) => `/file/${bucketName}/${file.fileName}` === path))
    }
    const query = request.method === 'POST' ? JSON.parse(await body) : Object.fromEntries(target.searchParams)
    if (call !== 'b2_download_file_by_id') {
      return json(200, (this.#api[call] ?? fail(404, 'not_found'))(query, key, version))
    }
    need(key, 'readFiles', this.files.get(query.fileId)?.fileName)
    return this.#download(this.files.get(query.fileId))
  }

  readonly #api = {
    b2_list_buckets: (query, key, version) => {
      need(key, 'listBuckets')
      const mine =
        (query.bucketId ?? bucketId) === bucketId && (query.bucketName ?? bucketName).toLowerCase() === bucketName
      const named = version === 1 || query.bucketId || query.bucketName
      if (key.restricted && !(mine && named)) fail(401, 'unauthorized', '')
      const {lifecycleRules = [], bucketType = 'allPrivate'} = this.options
      return {buckets: mine ? [{accountId, bucketId, bucketName, bucketType, lifecycleRules}] : []}
    },
    b2_create_bucket: (query, key) =>
      query.bucketName === bucketName && !key.restricted
        ? fail(400, 'duplicate_bucket_name')
        : fail(401, 'unauthorized', ''),
    b2_get_upload_url: (query, key, version) => {
      needBucket(query)
      need(key, 'writeFiles')
      const path = `/b2api/v${version}/b2_upload_file/${bucketId}/${++this.#serial}`
      return {
        bucketId,
        uploadUrl: (this.options.publicUrl ?? this.url) + path,
        authorizationToken: this.#issue({kind: 'upload', key, path}),
      }
    },
    b2_list_file_names: (query, key, version) => this.#page(query, key, version, this.visible()),
    b2_list_file_versions: (query, key, version) => this.#page(query, key, version, this.#versions()),
    b2_copy_file: ({sourceFileId, fileName}, key, version) => {
      const {data, contentSha1, contentType, fileInfo} = this.files.get(sourceFileId) ?? fail(404, 'not_found')
      need(key, 'writeFiles', fileName)
      return recordOf(this.add(fileName, {data, contentSha1, contentType, fileInfo}), version)
    },
    b2_hide_file: (query, key, version) => {
      needBucket(query)
      need(key, 'writeFiles', query.fileName)
      const newest = this.#versions().find((file) => file.fileName === query.fileName) ?? fail(400, 'no_such_file')
      if (newest.action === 'hide') fail(400, 'already_hidden')
      return recordOf(this.add(query.fileName, {action: 'hide'}), version)
    },
    b2_delete_file_version: ({fileId, fileName}, key) => {
      need(key, 'deleteFiles', fileName)
      if (!fileName || this.files.get(fileId)?.fileName !== fileName) fail(400, 'file_not_present')
      if (this.options.retains && this.files.get(fileId).action === 'upload') fail(401, 'access_denied')
      this.files.delete(fileId)
      return {fileId, fileName}
    },
  }

  /** Adds a version, as an upload or with `{action: 'hide'}` a hide marker. */
  add(fileName, fields = {}) {
    if (!fileName || Buffer.byteLength(fileName) > 1024 || /[^ -~\x80-\uffff]|\\|^\/|\/$|\/\//.test(fileName)) {
      fail(400, 'bad_request', 'unusable file name')
    }
    const fileId = `4_z${String(++this.#serial).padStart(12, '0')}`
    const defaults = {action: 'upload', contentType: 'b2/x-auto', contentSha1: 'none', fileInfo: {}, data: Buffer.of()}
    this.files.set(fileId, {fileId, fileName, uploadTimestamp: Date.now(), ...defaults, ...fields})
    return this.files.get(fileId)
  }

  #versions() {
    return [...this.files.values()].sort((a, b) => byBytes(a.fileName, b.fileName) || byBytes(b.fileId, a.fileId))
  }

  #page(query, key, version, files) {
    const prefix = query.prefix ?? ''
    needBucket(query)
    need(key, 'listFiles', prefix)
    if (query.maxFileCount > 10_000) fail(400, 'out_of_range')
    const rows = []
    for (const file of files.filter((one) => one.fileName.startsWith(prefix))) {
      const cut = query.delimiter ? file.fileName.indexOf(query.delimiter, prefix.length) : -1
      const folder = file.fileName.slice(0, cut + 1)
      if (cut < 0) rows.push(recordOf(file, version))
      else if (rows.at(-1)?.fileName !== folder) rows.push({action: 'folder', fileName: folder, uploadTimestamp: 0})
    }
    const order = (row) =>
      byBytes(row.fileName, query.startFileName ?? '') ||
      (query.startFileId && row.fileId ? byBytes(query.startFileId, row.fileId) : 0)
    const rest = rows.filter((row) => order(row) >= 0)
    const count = Math.min(Number(query.maxFileCount) || 100, this.options.maxPage ?? 10_000)
    const next = rest[count]
    return {files: rest.slice(0, count), nextFileName: next?.fileName ?? null, nextFileId: next?.fileId ?? null}
  }

  #issue(grant) {
    const token = randomUUID()
    this.#tokens.set(token, grant)
    return token
  }

  #grantOf(request, kind) {
    const grant = this.#tokens.get(request.headers.authorization)
    if (grant?.kind !== kind) fail(401, 'bad_auth_token')
    return grant.expired ? fail(401, 'expired_auth_token') : grant
  }

  #authorize(request, version) {
    const basic = (request.headers.authorization ?? '').replace(/^Basic /, '')
    const [id, secret] = Buffer.from(basic, 'base64').toString().split(':')
    const key = this.keys[id]
    if (!key || secret !== (key.secret ?? 'secret')) fail(401, 'unauthorized', '')
    if (key.v4Only && version < 4) fail(400, 'bad_request', `not supported on API version number ${version}`)
    const authorizationToken = this.#issue({kind: 'account', key})
    const top = {accountId, authorizationToken, applicationKeyExpirationTimestamp: key.expires ?? null}
    const url = this.options.publicUrl ?? this.url
    const hosts = {apiUrl: url, downloadUrl: url, recommendedPartSize: 1e8, absoluteMinimumPartSize: 5e6}
    const scope = {capabilities: key.capabilities, namePrefix: key.namePrefix ?? null}
    const single = {...scope, ...(key.restricted ? {bucketId, bucketName} : {bucketId: null, bucketName: null})}
    if (version < 3) return {...top, ...hosts, allowed: single}
    if (version === 3) return {...top, apiInfo: {storageApi: {...hosts, ...single}}}
    const buckets = key.restricted ? [{id: bucketId, name: bucketName}] : null
    return {...top, apiInfo: {storageApi: {...hosts, allowed: {...scope, buckets}}}}
  }

  async #upload(request, target, body) {
    const {headers} = request
    const grant = this.#grantOf(request, 'upload')
    if (grant.path !== target.pathname) fail(401, 'bad_auth_token')
    if (grant.busy) fail(400, 'auth_token_limit', `more than one upload using auth token ${headers.authorization}`)
    grant.busy = true
    const sent = await body.finally(() => Object.assign(grant, {busy: false}))
    if (!headers['content-length'] || !headers['content-type']) fail(400, 'bad_request', 'a header is missing')
    const atEnd = headers['x-bz-content-sha1'] === 'hex_digits_at_end'
    const data = atEnd ? sent.subarray(0, -40) : sent
    const contentSha1 = createHash('sha1').update(data).digest('hex')
    if (contentSha1 !== (atEnd ? sent.subarray(-40).toString() : headers['x-bz-content-sha1'])) {
      fail(400, 'bad_request', 'Checksum did not match data received')
    }
    const name = decode(headers['x-bz-file-name'] ?? '')
    need(grant.key, 'writeFiles', name)
    const info = Object.entries(headers).filter(([header]) => header.startsWith('x-bz-info-'))
    const fileInfo = Object.fromEntries(info.map(([header, value]) => [header.slice(10), decode(value)]))
    this.uploadedBytes += data.length
    return this.add(name, {data, fileInfo, contentSha1, contentType: headers['content-type']})
  }

  #download(file) {
    if (file?.action !== 'upload') fail(404, 'not_found')
    const headers = {
      'content-type': file.contentType,
      'x-bz-file-id': file.fileId,
      'x-bz-file-name': encode(file.fileName),
      'x-bz-content-sha1': file.contentSha1,
      'x-bz-upload-timestamp': file.uploadTimestamp,
    }
    for (const [name, value] of Object.entries(file.fileInfo)) headers[`x-bz-info-${name}`] = encode(value)
    return {status: 200, headers, data: file.data}
  }
}

/** Starts a server with one empty bucket, `test-bucket`. Close it when done. */
export async function startB2(options: B2Options = {}) {
  const server = new B2Server(options)
  await server.listen()
  return server
}
