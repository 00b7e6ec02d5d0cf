// The shell's proxy settings, and how they reach a service. Anyone can read a service's file, so a proxy's login stays
// out of it, and waits in local state.
import {unescape as percentDecoded} from 'node:querystring'
import {readState, stateKey, statePath, writeState} from './state.js'

const ADDRESSES = ['https_proxy', 'HTTPS_PROXY', 'http_proxy', 'HTTP_PROXY']
const EXCEPTIONS = ['no_proxy', 'NO_PROXY']

export interface ProxyServer {
  /** With its scheme and without its login, so that it can be shown. */
  address: string
  /** `user:password` */
  login?: string
}

/** The login runs to the last @, since people do not always escape a password. curl takes a bare host for HTTP. */
function partsOf(value: string): ProxyServer {
  const [, scheme = 'http://', login, host] = /^([a-z][a-z\d]*:\/\/)?(?:(.*)@)?(.*)$/is.exec(value.trim()) as string[]
  return {address: scheme + host, login}
}

const loginPath = (address: string): string => statePath('credentials', `proxy-${stateKey(address)}.json`)

function proxyIn(value: string): ProxyServer {
  const {address, login} = partsOf(value)
  return {address, login: login ?? readState<{login?: string}>(loginPath(address))?.login}
}

function variables(names: readonly string[], change = (value: string) => value): Record<string, string> {
  return Object.fromEntries(names.flatMap((name) => (process.env[name] ? [[name, change(process.env[name])]] : [])))
}

/** The proxy for HTTPS, whatever NO_PROXY says. */
export function httpsProxy(): ProxyServer | undefined {
  const value = (process.env.https_proxy || process.env.HTTPS_PROXY)?.trim()
  if (!value) return undefined
  const {address, login} = proxyIn(value)
  return {address, login: login && percentDecoded(login)}
}

/** For another program: the addresses, with the logins that were kept for them. */
export function proxyVariables(): Record<string, string> {
  return variables(ADDRESSES, (value) => {
    const {address, login} = proxyIn(value)
    return login === undefined ? value : address.replace('://', () => `://${login}@`)
  })
}

export function proxyVariablesWithoutLogins(): Record<string, string> {
  return {...variables(ADDRESSES, (value) => partsOf(value).address), ...variables(EXCEPTIONS)}
}

/** Gives the files that now hold one. */
export function keepProxyLogins(): string[] {
  const proxies = Object.values(variables(ADDRESSES))
    .map(partsOf)
    .filter(({login}) => login !== undefined)
  for (const proxy of proxies) writeState(loginPath(proxy.address), proxy)
  return [...new Set(proxies.map(({address}) => loginPath(address)))]
}
