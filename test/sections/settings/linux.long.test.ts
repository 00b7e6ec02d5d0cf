// With the real dconf, cron, chsh and systemctl. Those with a fixed path see a folder of the machine's own there.
import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {parse} from 'yaml'
import {exec, needsPrograms, needsRoot} from '../../support/needs.js'
import {limitPrograms, typeCommands} from '../../support/programs.js'
import {INSTALL, RESTORE} from '../../support/settings.js'
import {standIn} from '../../support/stand-ins/stand-ins.js'
import {onTerminal} from '../../support/terminal.js'
import {makeWorld} from '../../support/world.js'

function machinesOf(world, settings) {
  world.config({all: {destination: './backup', settings}})
  const machine = (name) => {
    const made = world.write({[`${name}.run/`]: {}}).machine(name)
    made.env.XDG_RUNTIME_DIR = world.path(`${name}.run`)
    return made
  }
  return {world, old: machine('old'), fresh: machine('new'), third: machine('third')}
}

/** A script that runs the command with `$HOME.<suffix>` mounted over `place`, for that command alone. */
const seeing = (suffix, place, command) =>
  `exec unshare --mount sh -c 'mount --bind "$HOME.${suffix}" ${place} && exec ${command} "$@"' sh "$@"`

describe('dconf', () => {
  const setUp = (context) => {
    needsPrograms(context, 'dconf', 'dbus-run-session')
    return machinesOf(makeWorld(), ['dconf'])
  }
  const load = (machine, input) => exec('dbus-run-session', ['dconf', 'load', '/'], {env: machine.env, input})
  const dump = (machine) => exec('dconf', ['dump', '/'], {env: machine.env})

  test('is saved with no bus, merged into what is there, and undone key by key', async (context) => {
    const {world, old, fresh} = setUp(context)
    const odd = `odd='é $(touch ${world.path('ran')}) "x" \\n [y]'`
    load(old, `[app]\ntheme='dark'\nsize=3\n${odd}\nwindow-size=(1, 2)\n[app/wall]\nuri='file://${old.root}/a.png'\n`)
    load(fresh, "[app]\ntheme='light'\nown=true\n")
    const before = dump(fresh)
    await old.ok(['backup'], {env: {XDG_RUNTIME_DIR: undefined}})
    expect(old.has('.cache/dconf')).toBe(false)
    load(old, '[app]\nwindow-size=(3, 4)\n')
    await old.ok(['status'])

    expect((await fresh.ok(RESTORE)).stdout).toContain(`dconf write /app/theme "'dark'"`)
    expect(dump(fresh)).toBe(before)
    expect((await fresh.ok(INSTALL, {wrapper: ['dbus-run-session']})).output).toContain("(in place of 'light')")
    const applied = `[app]\n${odd}\nown=true\nsize=3\ntheme='dark'\n\n[app/wall]\nuri='file://${fresh.root}/a.png'\n`
    expect(dump(fresh)).toBe(applied)
    expect((await fresh.ok(INSTALL)).stdout).toContain('nothing to install')

    load(fresh, '[app]\nsize=4\n')
    expect((await fresh.exits(3, ['undo'])).stderr).toContain('changed since')
    expect(dump(fresh)).toBe("[app]\nown=true\nsize=4\ntheme='light'\n")
    expect(world.has('ran')).toBe(false)
  })

  test('the printed commands do the same by hand', async (context) => {
    const {world, old, fresh} = setUp(context)
    load(old, `[app]\na="it's"\nb='$(touch ${world.path('ran')}) \`id\` \\\\ !'\nc=['x', 'y']\n`)
    await old.ok(['backup'])
    const [{commands}] = (await fresh.ok([...RESTORE, '--json'])).json().todo.install
    exec('dbus-run-session', ['--', 'sh', '-ec', commands.join('\n')], {env: fresh.env})
    expect(dump(fresh)).toBe(dump(old))
    expect(world.has('ran')).toBe(false)
  })

  test('outlives a backup that comes before --install, and one that follows an undo', async (context) => {
    const {world, old, fresh, third} = setUp(context)
    load(old, "[app]\ntheme='dark'\nsize=3\n")
    load(fresh, "[app]\ntheme='light'\n")
    await old.ok(['backup'])
    await fresh.ok(RESTORE)
    expect((await fresh.ok(['backup'])).stderr).toContain('restore --install')
    await third.ok(INSTALL)
    expect(dump(third)).toBe("[app]\nsize=3\ntheme='light'\n")

    await fresh.ok(INSTALL)
    expect(dump(fresh)).toBe(dump(old))
    await fresh.ok(['backup'])
    expect(world.has('backup/settings/earlier/dconf.txt')).toBe(false)
    await fresh.ok(['undo'])
    await fresh.ok(['backup'])
    expect(world.read('backup/settings/earlier/dconf.txt')).toBe(dump(old))
  })

  test('its file does not set every key unasked on a machine that has none yet', async (context) => {
    const {world, old, fresh, third} = setUp(context)
    const mappings = [{from: '~', to: 'home'}]
    world.config({
      all: {destination: './backup', settings: ['dconf'], mappings},
      files: {destination: './b2', mappings},
    })
    load(old, `[app]\nwall='${old.root}/a.png'\n[org/gnome/desktop/interface]\nscaling-factor=uint32 2\n`)
    await old.ok(['backup'])
    const {stdout, stderr} = await fresh.ok([...RESTORE, '--all', '--labels', 'all'])
    expect(stderr).toContain('~/.config/dconf/user: not restored as a file')
    expect(stdout).toContain('scaling-factor: it describes the old machine')
    expect(dump(fresh)).toBe('')
    await fresh.ok(['backup', '--labels', 'all'])
    expect(world.read('backup/settings/dconf.txt')).toBe(dump(old))
    await fresh.ok(['todo', '--install', '--yes'])
    expect(dump(fresh)).toBe(`[app]\nwall='${fresh.root}/a.png'\n`)
    expect((await fresh.ok(['undo', '--list'])).stdout).toContain('1 setting')
    await fresh.ok(['backup', '--labels', 'all'])
    // Without `settings`, the file is all that there is.
    await third.ok([...RESTORE, '--all', '--labels', 'files'])
    expect(dump(third)).toBe(dump(old))
  })

  test('a locked key stops nothing else', async (context) => {
    const {world, old, fresh} = setUp(context)
    load(old, '[app]\nfree=1\nlocked=1\n[other]\nx=1\n')
    await old.ok(['backup'])
    world.write({'site.d/keys': '[app]\nlocked=0\n', 'site.d/locks/all': '/app/locked\n'})
    exec('dconf', ['compile', world.path('site'), world.path('site.d')])
    fresh.env.DCONF_PROFILE = world.write({profile: `user-db:user\nfile-db:${world.path('site')}\n`}).path('profile')
    expect((await fresh.exits(3, INSTALL)).stderr).toContain('did not take /app/locked')
    expect(dump(fresh)).toBe('[app]\nfree=1\nlocked=0\n\n[other]\nx=1\n')
  })

  test('init has it saved in the encrypted label, and audit names it if dconf itself is missing', async (context) => {
    const {world, old} = setUp(context)
    load(old, '[app]\nsize=3\n')
    limitPrograms(world)
    old.env.PATH = world.env.PATH
    await old.ok(['init', 'made.yml', '--yes', '--lean'])
    const {everyday, private: encrypted} = parse(world.read('made.yml'))
    expect([everyday.settings, encrypted.settings]).toEqual([undefined, 'auto'])
    expect((await old.exits(3, ['audit', 'made.yml', '--json'])).json().findings).toContainEqual(
      expect.objectContaining({subject: 'settings:dconf', message: expect.stringContaining('dconf is not installed')}),
    )
  })

  test('a damaged database does not pass for an empty one', async (context) => {
    const {world, old} = setUp(context)
    load(old, '[app]\nsize=3\n')
    await old.ok(['backup'])
    old.write({'.config/dconf/user': 'nothing like it'})
    expect((await old.ok(['backup'])).stderr).toContain('not a database that dconf can read')
    expect(world.read('backup/settings/dconf.txt')).toBe('[app]\nsize=3\n')
  })
})

describe('the crontab', () => {
  function setUp(context) {
    needsRoot(context)
    needsPrograms(context, 'unshare', 'cron')
    const world = makeWorld().write({'old.spool/': {}, 'new.spool/': {}, 'third.spool/': {}})
    return machinesOf(standIn(world, {crontab: seeing('spool', '/var/spool/cron/crontabs', '/usr/bin/crontab')}), [
      'crontab',
    ])
  }
  const install = (machine, input) => exec('crontab', ['-'], {env: machine.env, input})
  const list = (machine) => exec('crontab', ['-l'], {env: machine.env, encoding: 'latin1'})

  test('comes back byte for byte with the home moved, or joins the one that is there', async (context) => {
    const {world, old, fresh, third} = setUp(context)
    const text = (home) => `# caf\xe9\nMAILTO=sam\n\n0 9 * * 1 ${home}/bin/report "$(date +\\%F)"\n@daily shared\n`
    install(old, Buffer.from(text(old.root), 'latin1'))
    await old.ok(['backup'], {env: {CRONTAB_NOHEADER: 'N'}})
    await old.ok(['status'])

    await fresh.ok(RESTORE)
    expect(fs.readdirSync(world.path('new.spool'))).toEqual([])
    await fresh.ok(INSTALL)
    expect(list(fresh)).toBe(text(fresh.root))
    await fresh.ok(['undo'])
    expect(fs.readdirSync(world.path('new.spool'))).toEqual([])

    const own = 'MAILTO=other\n@daily  shared\n@reboot mine\n'
    install(third, own)
    await third.ok(INSTALL)
    await third.ok(INSTALL)
    expect(list(third)).toBe(own + text(third.root).replace('\n\n', '\n').replace('@daily shared\n', ''))
    await third.ok(['undo'])
    expect(list(third)).toBe(own)
  })
})

describe('the login shell', () => {
  const PASSWORD = 'open sesame'

  /** chsh runs as sam, whose entry `getent` gives for whoever asks. */
  function setUp(context, oldShell) {
    needsRoot(context)
    needsPrograms(context, 'unshare', 'chsh', 'setpriv', 'openssl', 'dash')
    const world = makeWorld()
    const hash = exec('openssl', ['passwd', '-6', PASSWORD]).trim()
    for (const [name, shell] of Object.entries({old: oldShell, new: '/bin/bash'})) {
      world.write({
        [`${name}.etc/passwd`]: {content: `sam:x:1500:1500::/:${shell}\n`, mode: 0o644},
        [`${name}.etc/shadow`]: `sam:${hash}:20000:0:99999:7:::\n`,
        [`${name}.etc/shells`]: {content: fs.readFileSync('/etc/shells', 'utf8'), mode: 0o644},
        [`${name}.etc/pam.d/chsh`]: 'auth required pam_unix.so nodelay\naccount required pam_permit.so\n',
      })
    }
    standIn(world, {
      getent: `set -- passwd sam; ${seeing('etc', '/etc', '/usr/bin/getent')}`,
      chsh: seeing('etc', '/etc', 'setpriv --ruid=1500 /usr/bin/chsh'),
    })
    return machinesOf(world, ['shell'])
  }

  test('is found where this system has it, and chsh gets the terminal to ask for a password', async (context) => {
    needsPrograms(context, 'tmux')
    const {world, old, fresh} = setUp(context, '/opt/homebrew/bin/dash')
    await old.ok(['backup'])
    expect((await fresh.exits(3, INSTALL)).stderr).toMatch(/run this in a\s+terminal: chsh -s \/bin\/dash/)
    expect(world.read('new.etc/passwd')).toContain(':/bin/bash')

    for (const [args, shell] of [
      [INSTALL, '/bin/dash'],
      [['undo', '--yes'], '/bin/bash'],
    ]) {
      const terminal = onTerminal(world, fresh, args)
      expect(await terminal.shows(/Password:|exit \d/)).toContain('Password:')
      terminal.type(PASSWORD, 'Enter')
      expect(await terminal.shows(/exit \d/)).toContain('exit 0')
      expect(world.read('new.etc/passwd')).toContain(`:${shell}`)
    }
  })

  test('is left as it is if the old one is not installed here', async (context) => {
    const {world, old, fresh} = setUp(context, '/usr/bin/no-such-shell')
    await old.ok(['backup'])
    expect((await fresh.ok(INSTALL)).stdout).toContain('the login shell no-such-shell: it is not installed here')
    expect(world.read('new.etc/passwd')).toContain(':/bin/bash')
  })
})

test('services: those that the user enabled are enabled again, where their units are installed', async (context) => {
  needsPrograms(context, 'systemctl')
  const {world, old, fresh} = machinesOf(makeWorld(), ['services'])
  const unit = '[Service]\nExecStart=/bin/true\n[Install]\nWantedBy=default.target\n'
  const units = (...names) => Object.fromEntries(names.map((name) => [`.config/systemd/user/${name}.service`, unit]))
  old.write(units('notes', 'sync@', 'idle', 'gone'))
  fresh.write(units('notes', 'sync@', 'idle'))
  typeCommands(old, 'systemctl --user enable notes sync@sam gone', {SYSTEMD_OFFLINE: '1'})
  await old.ok(['backup'])
  expect(world.read('backup/settings/services-systemd.txt')).toBe(
    'gone.service enabled\nnotes.service enabled\nsync@sam.service enabled\n',
  )

  const wanted = '.config/systemd/user/default.target.wants'
  expect((await fresh.ok(RESTORE)).stdout).toContain('systemctl --user enable notes.service')
  expect(fresh.has(wanted)).toBe(false)
  expect((await fresh.ok(INSTALL)).stdout).toContain('the service gone.service: its unit is not installed here')
  expect(fs.readdirSync(fresh.path(wanted)).sort()).toEqual(['notes.service', 'sync@sam.service'])
  await fresh.ok(['undo'])
  expect(fresh.has(wanted)).toBe(false)
  expect(fresh.has('.config/systemd/user/notes.service')).toBe(true)
})
