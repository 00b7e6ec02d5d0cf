// One HTTP exchange. Not `fetch`, whose headers timeout ends a slow upload even while its bytes are flowing.
import {setMaxListeners} from 'node:events'
import type {Agent, IncomingHttpHeaders, IncomingMessage} from 'node:http'
import {pipeline} from 'node:stream/promises'
import {isLoopback} from '../../../../config/values.js'
import {errorCode, RefreshError, reasonOf} from '../../../../system/errors.js'
import {httpsProxy} from '../../../../system/proxy.js'
import type {Tunnel} from './tunnel.js'

/** Far above any object or listing of ours, so that a wrong length cannot exhaust memory. */
const LARGEST_REPLY = 1 << 29
/** Among Node's codes for a failed connection, those that come from checking the other side's certificate. */
const BAD_CERTIFICATE = /CERT|LEAF_SIGNATURE|INVALID_(CA|PURPOSE)|HOSTNAME_MISMATCH/

export interface HttpRequest {
  url: URL
  headers: Record<string, string | number>
  /** With a body it is a POST, and needs a Content-Length. */
  body?: Iterable<Uint8Array> | AsyncIterable<Uint8Array>
  /** How long the connection may stay silent. */
  idleMs: number
}

export interface HttpReply {
  status: number
  headers: IncomingHttpHeaders
  body: Buffer
}

/** Keys and tokens travel only over HTTPS, or within this machine when the `endpoint` is on it too. */
export function safeUrl(text: string, endpoint: string = text): URL {
  const [url, start] = [text, endpoint].map((address) => (URL.canParse(address) ? new URL(address) : undefined))
  if (url?.protocol === 'https:') return url
  if (url?.protocol === 'http:' && isLoopback(url) && start && isLoopback(start)) return url
  const shown = url ? `${url.protocol}//${url.host}` : 'an address that cannot be read'
  const source = text === endpoint ? 'The B2 endpoint is' : 'The B2 server pointed to'
  throw new RefreshError('B2_NOT_HTTPS', `${source} ${shown}, which is not HTTPS. Nothing was sent there.`, [
    'Leave `endpoint` out to use Backblaze, or give one that starts with https://.',
  ])
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const promised = Number(response.headers['content-length'] ?? 0)
  // Filling one buffer halves the memory that a download needs.
  const whole = promised > 0 && promised <= LARGEST_REPLY ? Buffer.allocUnsafe(promised) : undefined
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if (whole) chunk.copy(whole, size)
    else chunks.push(chunk)
    size += chunk.length
    if (size > LARGEST_REPLY) throw new RefreshError('B2_BAD_REPLY', 'B2 sent more than any object of a vault holds.')
  }
  return whole?.subarray(0, size) ?? Buffer.concat(chunks)
}

/** Undefined for a direct connection. Plain HTTP never leaves this machine, so no proxy may see it. */
async function tunnelTo(url: URL): Promise<Tunnel | undefined> {
  const proxy = url.protocol === 'https:' ? httpsProxy() : undefined
  if (!proxy) return undefined
  const {isExempt, Tunnel} = await import('./tunnel.js')
  return isExempt(url) ? undefined : new Tunnel(proxy)
}

/** A RefreshError is final. Any other is worth another try. */
function explained(error: unknown, url: URL, tunnel: Tunnel | undefined): unknown {
  if (error instanceof RefreshError) return error
  const reason = reasonOf(error) || (errorCode(error) ?? 'no connection')
  const way = tunnel ? `, through the proxy ${tunnel.name}` : ''
  if (!BAD_CERTIFICATE.test(errorCode(error) ?? '')) return new Error(reason + way)
  const message = `The certificate shown for ${url.host}${way && `${way},`} was rejected: ${reason}. Nothing was sent there.`
  return new RefreshError('BAD_CERTIFICATE', message, [
    "Check this machine's date, and whether this network wants you to sign in first.",
    'If your network inspects HTTPS, name the file with its root certificate in NODE_EXTRA_CA_CERTS.',
  ])
}

/** Keeps connections open between exchanges. Redirects are never followed. */
export class Transport {
  readonly #agents = new Map<string, Agent>()
  readonly #closing = new AbortController()

  constructor() {
    setMaxListeners(0, this.#closing.signal)
  }

  /** Rejects if the connection fails, is cut or goes silent. */
  async send({url, headers, body, idleMs}: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
    const protocol = url.protocol === 'https:' ? await import('node:https') : await import('node:http')
    const tunnel = await tunnelTo(url)
    const way = tunnel ? 'tunnel' : url.protocol
    const agent =
      this.#agents.get(way) ?? tunnel?.newAgent(this.#closing.signal) ?? new protocol.Agent({keepAlive: true})
    this.#agents.set(way, agent)
    signal.throwIfAborted()
    const request = protocol.request(url, {method: body ? 'POST' : 'GET', headers, agent, signal, timeout: idleMs})
    // Until a proxy has answered, the request has no socket, and so heeds neither its timeout nor its signal.
    const unconnected = setTimeout(() => request.emit('timeout'), idleMs)
    const abort = (): boolean => request.emit('error', signal.reason)
    signal.addEventListener('abort', abort)
    try {
      return await new Promise((resolve, reject) => {
        request.on('error', reject)
        request.on('socket', () => clearTimeout(unconnected))
        request.on('timeout', () => reject(new Error(`no answer for ${idleMs / 1000} s`)))
        request.on('proxyConnect', ({statusCode}: {statusCode: number}) => {
          if (tunnel && statusCode !== 200) reject(tunnel.refusal(url, statusCode))
        })
        request.on('response', (response) => {
          const {statusCode: status = 0, headers} = response
          bodyOf(response).then((body) => resolve({status, headers, body}), reject)
        })
        // A server may refuse before it has read the body. Its reply, or the request's own error, tells why.
        if (body) pipeline(body, request).catch(() => {})
        else request.end()
      })
    } catch (error) {
      request.destroy()
      throw explained(error, url, tunnel)
    } finally {
      clearTimeout(unconnected)
      signal.removeEventListener('abort', abort)
      if (!request.writableEnded) request.destroy()
    }
  }

  close(): void {
    for (const agent of this.#agents.values()) agent.destroy()
    this.#closing.abort()
  }
}
