// Which remotes will still be there, and can be cloned from, when this machine is gone.
import {hostname, networkInterfaces} from 'node:os'
import {resolve} from 'node:path'
import {whyLostWithMachine} from '../../../catalogue/off-machine.js'
import {lstatIfPresent, realPath} from '../../../system/disk.js'
import {homeDirectory, isWithin, withoutTilde} from '../../../system/paths.js'
import {readIfText} from '../../../system/text-files.js'
import {folderOfUrl, isUsableRemote, type Remote} from './remotes.js'

const LOOPBACK = /(^|\.)localhost(\.localdomain)?$|^127(\.\d+){3}$|^0\.0\.0\.0$|^\[::(1|ffff:7f\w\w:\w+)?\]$/

/** One spelling for each name and address: `127.1` is `127.0.0.1`, and `::1` is `[::1]`. */
function normalHost(host: string): string {
  const url = `http://${host.includes(':') && !host.startsWith('[') ? `[${host}]` : host}`
  return (URL.canParse(url) ? new URL(url).hostname : host.toLowerCase()).replace(/\.$/, '')
}

function wordsByLine(path: string): string[][] {
  const lines = readIfText(realPath(path))?.toString().split('\n') ?? []
  return lines.map((line) => line.replace(/#.*/, '').match(/[^\s="]+/g) ?? [])
}

/** This machine's names and addresses, with the other names that /etc/hosts and ~/.ssh/config give them. */
function ownHosts(): Set<string> {
  const short = hostname().split('.')[0]
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list?.map(({address}) => address) ?? [])
  const own = new Set([hostname(), `${short}`, `${short}.local`, ...addresses].map(normalHost))
  const alias = (host: string | undefined, names: readonly string[]): void => {
    if (!host || !(own.has(normalHost(host)) || LOOPBACK.test(normalHost(host)))) return
    for (const name of names) own.add(normalHost(name))
  }
  for (const [address, ...names] of wordsByLine('/etc/hosts')) alias(address, names)
  let names: string[] = []
  for (const [keyword = '', ...values] of wordsByLine(withoutTilde('~/.ssh/config'))) {
    if (/^(host|match)$/i.test(keyword)) names = values
    else if (/^hostname$/i.test(keyword)) alias(values[0], names)
  }
  return own
}

function isOwnHost(url: string): boolean {
  const host = normalHost(/^(?:[a-z0-9+.-]+:\/\/)?(?:[^/]*@)?(\[[^\]]*\]|[^:/]*)/i.exec(url)?.[1] ?? '')
  return LOOPBACK.test(host) || ownHosts().has(host)
}

/** `nowhere` is a folder that does not exist, as on a drive that is unplugged. */
async function placeOf(url: string, workTree: string): Promise<'here' | 'away' | 'nowhere'> {
  const folder = folderOfUrl(url)
  if (folder === undefined) return isOwnHost(url) ? 'here' : 'away'
  const named = resolve(workTree, withoutTilde(folder))
  const path = [named, `${named}.git`].map(realPath).find(lstatIfPresent)
  if (path === undefined) return 'nowhere'
  // Even a synced folder in the home may not have come down yet when the new machine clones.
  const isInHome = isWithin(realPath(homeDirectory()), path) || isWithin(homeDirectory(), named)
  return isInHome || (await whyLostWithMachine(path)) ? 'here' : 'away'
}

export async function lastingRemotes(remotes: readonly Remote[], workTree: string): Promise<Remote[]> {
  const lasting: Remote[] = []
  for (const remote of remotes.filter(isUsableRemote)) {
    if ((await placeOf(remote.url, workTree)) !== 'away') continue
    // A push moves the remote-tracking branch wherever it went.
    const pushes = await Promise.all(remote.pushUrls.map((url) => placeOf(url, workTree)))
    if (pushes.includes('away') || !pushes.includes('here')) lasting.push(remote)
  }
  return lasting
}
