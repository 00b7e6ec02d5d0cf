// Looks only at this machine, so that a service can be installed while offline or with the drive unplugged.
import type {DestinationSpec} from '../../config/types.js'
import {isEncrypted, nameOf} from '../../destinations/address.js'
import {hasKnownKey, keysFromEnvironment} from '../../destinations/vault/keys/keyring.js'
import {savedKey} from '../../destinations/vault/stores/b2/credentials.js'
import {RefreshError} from '../../system/errors.js'
import {findProgram} from '../../system/programs.js'
import {keepProxyLogins} from '../../system/proxy.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import type {LabelRun} from '../shared/run.js'

async function lacksVaultKey(spec: DestinationSpec): Promise<boolean> {
  if (spec.type === 'zip' || !isEncrypted(spec)) return false
  return (await keysFromEnvironment()).length === 0 && !hasKnownKey(spec)
}

/** Throws if a backup of this label would need a prompt, or a secret from the shell's environment that cannot be kept. */
export async function checkUnattended({config, label, notify}: LabelRun): Promise<object> {
  const spec = label.destination
  const subject = `${shellPath(config.file)} --labels ${shellWord(label.name)}`
  const lacks: [what: string, fix: string][] = []
  if (spec.type === 'b2' && !savedKey(spec))
    lacks.push(['a saved B2 key', `Save the B2 key: computer-refresh auth ${subject}`])
  if (spec.type === 'rclone' && !findProgram('rclone')) lacks.push(['rclone on the PATH', 'Install rclone.'])
  if (await lacksVaultKey(spec))
    lacks.push(["the vault's key", `Back up once by hand, which keeps the key: computer-refresh backup ${subject}`])
  if (lacks.length > 0) {
    throw new RefreshError(
      'NOT_UNATTENDED',
      `A service could not back up to ${nameOf(spec)}: this machine lacks ${lacks.map(([what]) => what).join(' and ')}.`,
      lacks.map(([, fix]) => fix),
    )
  }
  const settings = Object.keys(process.env).filter((name) => name.startsWith('RCLONE_') && name !== 'RCLONE_CONFIG')
  if (spec.type === 'rclone' && settings.length > 0) {
    const message = `the service will not have ${settings.join(', ')}, as such variables may hold secrets`
    notify({level: 'warning', message, fix: 'Put what the remote needs in the file that `rclone config` writes.'})
  }
  for (const path of spec.type === 'b2' || spec.type === 'rclone' ? keepProxyLogins() : [])
    notify({level: 'note', path, message: "the proxy's user name and password are kept here for the service"})
  return {}
}
