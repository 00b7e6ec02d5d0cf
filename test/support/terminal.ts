import {exec} from './needs.js'
import {binPath, until} from './world.js'

/** Runs the CLI on a real 80-column terminal. */
export function onTerminal(world, machine, args) {
  const socket = world.path(`tmux-${world.cleanUps.length}`)
  const tmux = (...words) =>
    exec('tmux', ['-u', '-S', socket, '-f', '/dev/null', ...words], {env: machine.env, cwd: world.root})
  tmux(
    'new-session',
    '-d',
    '-x',
    '80',
    '-y',
    '40',
    'sh',
    '-c',
    'trap : INT; "$@"; echo "exit $?"; exec cat',
    'sh',
    process.execPath,
    world.warnings.flag,
    binPath,
    ...args,
  )
  world.cleanUps.push(() => tmux('kill-server'))
  const screen = () => tmux('capture-pane', '-p')
  return {
    type: (...keys) => tmux('send-keys', ...keys),
    shows: (pattern) => until(() => pattern.test(screen())).then(screen),
  }
}
