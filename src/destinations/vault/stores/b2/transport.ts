// One HTTP exchange. Not `fetch`, whose headers timeout ends a slow upload even while its bytes are flowing.
import type {Agent, IncomingHttpHeaders, IncomingMessage} from 'node:http'
import {pipeline} from 'node:stream/promises'
import {isLoopback} from '../../../../config/values.js'
import {RefreshError} from '../../../../system/errors.js'

/** Far above any object or listing of ours, so that a wrong length cannot exhaust memory. */
const LARGEST_REPLY = 1 << 29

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

/** Keeps connections open between exchanges. Redirects are never followed. */
export class Transport {
  readonly #agents = new Map<string, Agent>()

  /** Rejects if the connection fails, is cut or goes silent. */
  async send({url, headers, body, idleMs}: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
    const protocol = url.protocol === 'https:' ? await import('node:https') : await import('node:http')
    const agent = this.#agents.get(url.protocol) ?? new protocol.Agent({keepAlive: true})
    this.#agents.set(url.protocol, agent)
    signal.throwIfAborted()
    const request = protocol.request(url, {method: body ? 'POST' : 'GET', headers, agent, signal, timeout: idleMs})
    try {
      return await new Promise((resolve, reject) => {
        request.on('error', reject)
        request.on('timeout', () => reject(new Error(`no answer for ${idleMs / 1000} s`)))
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
      throw error
    } finally {
      if (!request.writableEnded) request.destroy()
    }
  }

  close(): void {
    for (const agent of this.#agents.values()) agent.destroy()
  }
}
