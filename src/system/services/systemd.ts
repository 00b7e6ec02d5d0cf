import {join} from 'node:path'
import {xdgFolder} from '../paths.js'
import {control, type Launch, type Service} from './service.js'

/** One word of a unit file: see "Quoting" in systemd.syntax(7), and "Specifiers" in systemd.unit(5). */
function quoted(text: string): string {
  const spell = (character: string): string => Buffer.from(character).toString('hex').replace(/../g, '\\x$&')
  return `"${text
    .replace(/["\\]/g, '\\$&')
    .replace(/\p{Cc}/gu, spell)
    .replaceAll('%', '%%')}"`
}

function unitText({configFile, command, environment}: Launch): string {
  // Variables are expanded in the arguments, but not in the program's own path.
  const words = command.map((word, index) => quoted(index === 0 ? word : word.split('$').join('$$')))
  return [
    '# Written by `computer-refresh service install`, which replaces it when run again.',
    '[Unit]',
    `Description=computer-refresh backups for ${configFile.replace(/[\p{Cc}\\%]/gu, '?')}`,
    '',
    '[Service]',
    `ExecStart=${words.join(' ')}`,
    ...Object.entries(environment).map(([name, value]) => `Environment=${quoted(`${name}=${value}`)}`),
    'Restart=on-failure',
    'RestartSec=60',
    // The watcher stops a running backup itself; a second signal would cut its clearing-up short.
    'KillMode=mixed',
    'Nice=19',
    '',
    '[Install]',
    'WantedBy=default.target',
    '',
  ].join('\n')
}

export function systemdService(id: string): Service {
  const name = `computer-refresh-${id}.service`
  const file = join(xdgFolder('XDG_CONFIG_HOME', '.config'), 'systemd/user', name)
  const systemctl = (...args: string[]) => control('systemctl', ['--user', ...args])
  return {
    manager: 'systemd',
    name,
    file,
    logCommand: `journalctl --user -u ${name}`,
    text: unitText,
    async start() {
      // By its path, as the manager need not share this shell's XDG_CONFIG_HOME.
      await systemctl('enable', file)
      await systemctl('daemon-reload')
      await systemctl('restart', name)
    },
    async stop() {
      await systemctl('disable', '--now', name)
    },
    async state() {
      const {stdout} = await systemctl('show', name, '--property=ActiveState,SubState,MainPID')
      const value = (key: string): string => new RegExp(`^${key}=(.*)$`, 'm').exec(stdout.toString())?.[1] ?? 'unknown'
      const state = `${value('ActiveState')} (${value('SubState')})`
      return {running: value('SubState') === 'running', state, pid: Number(value('MainPID')) || undefined}
    },
  }
}
