import {basename, delimiter, isAbsolute, resolve} from 'node:path'
import {KEY_FILE_VARIABLE, namedKeyFile} from '../../destinations/vault/keys/keyring.js'
import {realPath} from '../../system/disk.js'
import {OWN_PROGRAM} from '../../system/package-root.js'
import {homeDirectory} from '../../system/paths.js'
import {findProgram, programFolders} from '../../system/programs.js'
import {proxyVariablesWithoutLogins} from '../../system/proxy.js'
import type {Launch} from '../../system/services/service.js'

/** Each says where something is; none is a secret. */
const CARRIED_PATHS = [
  'XDG_STATE_HOME',
  'XDG_CONFIG_HOME',
  'XDG_DATA_HOME',
  'XDG_CACHE_HOME',
  KEY_FILE_VARIABLE,
  'RCLONE_CONFIG',
  'NODE_EXTRA_CA_CERTS',
  // Without these, a package manager would list another folder's packages, or none.
  'CARGO_HOME',
  'CARGO_INSTALL_ROOT',
  'RUSTUP_HOME',
  'PIPX_HOME',
  'FLATPAK_USER_DIR',
  'NPM_CONFIG_PREFIX',
]

/** Homebrew and Snap put the version in Node's real path, and remove that folder on an upgrade. */
function lastingNodePath(): string {
  const linked = findProgram(basename(process.execPath))
  if (/\/Cellar\//.test(process.execPath) && linked && realPath(linked) === process.execPath) return linked
  return process.execPath.replace(/^\/snap\/node\/\d+\//, '/snap/node/current/')
}

/** A service manager starts programs with almost no environment, so what a backup depends on is written down. */
export function launchOf(configFile: string, labels: readonly string[] = []): Launch {
  const environment: Launch['environment'] = {
    HOME: homeDirectory(),
    PATH: [...new Set(programFolders())].join(delimiter),
    ...proxyVariablesWithoutLogins(),
  }
  for (const name of CARRIED_PATHS) {
    const value = name === KEY_FILE_VARIABLE ? namedKeyFile() : process.env[name]
    // A relative XDG path is ignored; the others start at this folder.
    if (value && (isAbsolute(value) || !name.startsWith('XDG_'))) environment[name] = resolve(value)
  }
  const chosen = labels.length > 0 ? [`--labels=${labels.join(',')}`] : []
  return {configFile, command: [lastingNodePath(), OWN_PROGRAM, 'watch', configFile, ...chosen], environment}
}
