// The way to B2 through the proxy that HTTPS_PROXY names. TLS runs from end to end, so the proxy sees only the host.
import type {Agent} from 'node:http'
import {HttpsProxyAgent} from 'https-proxy-agent'
import {getProxyForUrl} from 'proxy-from-env'
import {RefreshError} from '../../../../system/errors.js'
import type {ProxyServer} from '../../../../system/proxy.js'

/** Whether NO_PROXY names this host. As with curl and rclone, a domain stands for all the hosts in it. */
export function isExempt({hostname, port}: URL): boolean {
  const labels = /^[\d.]+$/.test(hostname) ? [hostname] : hostname.split('.')
  return labels.some((_, at) => getProxyForUrl(`https://${labels.slice(at).join('.')}:${port || 443}`) === '')
}

/** One proxy, for the hosts that are not exempt. */
export class Tunnel {
  constructor(private readonly proxy: ProxyServer) {}

  /** How the proxy is named to people. */
  get name(): string {
    return new URL(this.proxy.address).host
  }

  /** `closing` ends the connections that still wait for the proxy's answer, which the agent does not keep track of. */
  newAgent(closing: AbortSignal): Agent {
    const {address, login} = this.proxy
    if (!/^https?:/i.test(address) || !URL.canParse(address)) {
      // Not quoted: what cannot be read as an address may be a password.
      throw new RefreshError(
        'BAD_PROXY',
        'HTTPS_PROXY is not the address of an HTTP or HTTPS proxy. Nothing was sent.',
        [
          'Write it like http://proxy.example:3128 or http://user:password@proxy.example:3128. SOCKS is not supported.',
          'To reach B2 directly, add backblazeb2.com and backblaze.com to NO_PROXY.',
        ],
      )
    }
    const headers = login ? {'Proxy-Authorization': `Basic ${Buffer.from(login).toString('base64')}`} : {}
    return new HttpsProxyAgent(address, {keepAlive: true, headers, signal: closing})
  }

  /** For any answer but 200 to the request for a tunnel. Only a RefreshError is final. */
  refusal({hostname}: URL, status: number): Error {
    if (status === 408 || status === 429 || status >= 500) return new Error(`it answered ${status}`)
    const [what, fix] =
      status === 407
        ? [
            'wants a user name and password, or does not accept these',
            'Give them in HTTPS_PROXY, as http://user:password@host:port. For a service, then run `service install` again.',
          ]
        : [`refuses to connect to ${hostname}`, 'Have that host allowed, or add it to NO_PROXY to reach it directly.']
    return new RefreshError('PROXY_REFUSED', `The proxy ${this.name} ${what} (${status}).`, [fix])
  }
}
