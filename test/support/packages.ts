import {findProgram} from '../../src/system/programs.js'
import {fakeProgram} from './programs.js'
import {makeWorld} from './world.js'

export const RESTORE = ['restore', 'refresh.yml']

export function setUp(packages, world = makeWorld()) {
  world.config({apps: {destination: './backup', packages}})
  return {world, old: world.machine('old'), fresh: world.machine('new')}
}

export function printing(world, program, output) {
  world.write({[`output/${program}`]: output})
  fakeProgram(world, program, `exec '${findProgram('cat')}' '${world.path('output', program)}'`)
}

export async function adviceOf(machine, options = {}) {
  const {packages} = (await machine.ok([...RESTORE, '--json'], options)).json().labels[0]
  return Object.fromEntries(packages.map(({manager, commands}) => [manager, commands]))
}

/**
 * A stand-in for npm, or for a manager whose list is a name a line. It keeps what each home has in `.<program>`, and
 * logs its calls. Like the real ones, it installs nothing of a call in which a name starts with `dead`.
 */
export function keeping(world, program, afterwards = '') {
  const list =
    program === 'npm'
      ? `printf '{"dependencies": {"npm": {}'; for name in $had; do printf ', "%s": {}' "$name"; done; echo '}}'`
      : 'for name in $had; do echo "$name"; done'
  fakeProgram(
    world,
    program,
    `had=; [ -e "$HOME/.${program}" ] && read -r had < "$HOME/.${program}"
case $1 in ls | -Q* | --list-extensions) ${list}; exit;; esac
echo "${program} $*" >> '${world.path('calls')}'
shift
for word; do case $word in dead*) echo "error: $word was not found" >&2; exit 1;; -*) ;; *) had="$had $word";; esac; done
${afterwards}
echo "$had" > "$HOME/.${program}"; echo "added $*"`,
  )
}

/** The calls that installed something, or tried to, since this was last asked. */
export function takeCalls(world) {
  const calls = world.has('calls') ? world.read('calls').trim().split('\n') : []
  world.write({calls: null})
  return calls
}
