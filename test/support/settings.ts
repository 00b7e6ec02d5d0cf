import {findProgram} from '../../src/system/programs.js'
import {standIn} from './stand-ins/stand-ins.js'
import {makeWorld} from './world.js'

export const RESTORE = ['restore', 'refresh.yml']
export const INSTALL = [...RESTORE, '--install', '--yes']

/** Each machine's crontab and shell are files beside its home. */
const ACCOUNT_PROGRAMS = {
  crontab: `case $1 in
-l) '${findProgram('cat')}' "$HOME.crontab" 2>/dev/null || { echo 'no crontab for sam' >&2; exit 1; } ;;
-r) '${findProgram('rm')}' "$HOME.crontab" ;;
-) '${findProgram('cat')}' >"$HOME.new" && '${findProgram('mv')}' "$HOME.new" "$HOME.crontab" ;;
esac`,
  getent: 'shell=/bin/bash; [ -e "$HOME.shell" ] && read -r shell <"$HOME.shell"; echo "sam:x:$2:100::$HOME:$shell"',
  dscl: 'shell=/bin/zsh; [ -e "$HOME.shell" ] && read -r shell <"$HOME.shell"; echo "UserShell: $shell"',
  chsh: 'echo "$2" >"$HOME.shell"',
}

/** Two machines whose accounts are played, and one plain label with these settings. */
export function twoAccounts(settings, world = makeWorld()) {
  standIn(world, ACCOUNT_PROGRAMS).config({all: {destination: './backup', settings}})
  return {world, old: world.machine('old'), fresh: world.machine('new')}
}
