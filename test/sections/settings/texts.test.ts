import {userInfo} from 'node:os'
import {describe, expect, test} from 'vitest'
import {settingsInstaller} from '../../../src/sections/settings/installer.js'
import {crontab} from '../../../src/sections/settings/kinds/crontab.js'
import {defaults} from '../../../src/sections/settings/kinds/defaults.js'
import {formatPlist, parsePlist} from '../../../src/sections/settings/kinds/plist.js'
import {withThisHome} from '../../../src/sections/settings/table.js'
import {exec} from '../../support/needs.js'
import {typeCommands} from '../../support/programs.js'
import {twoAccounts} from '../../support/settings.js'
import {makeWorld} from '../../support/world.js'

describe('two crontabs together', () => {
  test.each([
    ['each job keeps its variables', 'TZ=a\n@daily x\n', 'TZ=b\n@daily y\n', 'TZ=a\n@daily x\nTZ=b\n@daily y\n'],
    ['a job with none gets none', 'SHELL=/bin/fish\n@daily x\n', '@daily y\n', '@daily y\nSHELL=/bin/fish\n@daily x\n'],
    ['a job that both have runs once', '@daily\tx\n', '@daily x\n@daily y\n', '@daily\tx\n@daily y\n'],
    [
      'one line under two values is two jobs',
      'TO=a\n@daily x\n',
      'TO=a\n@daily x\nTO=b\n@daily x\n',
      'TO=a\n@daily x\nTO=a\nTO=b\n@daily x\n',
    ],
    ['a job that is switched off stays', '@daily x', '# @daily y', '@daily x\n# @daily y\n'],
  ])('%s', (_, here, saved, both) => {
    expect(crontab.together(here, saved)).toBe(both)
    expect(crontab.lacking(saved, both)).toBe('')
    expect(crontab.lacking(here, both)).toBe('')
  })
})

describe('a new home in a crontab', () => {
  const moved = (machine, text, old = '/home/sam') => machine.within(() => withThisHome(crontab, text, [old]))

  test.each(['Sam Lee', '100%', `it's "$x" & (more)`, 'plain'])(
    'is one word to the shell of a job: %s',
    async (name) => {
      const machine = makeWorld().machine(name)
      const words = ['/home/sam/a', '"/home/sam/a"', "'/home/sam/a'", `"$(printf '\\%s' /home/sam/a)"`]
      const job = await moved(machine, `printf '\\%s\\n' ${words.join(' ')}`)
      expect(job).not.toMatch(/(?<!\\)%/)
      expect(exec('/bin/sh', ['-c', job.replaceAll('\\%', '%')])).toBe(`${machine.path('a')}\n`.repeat(words.length))
    },
  )

  test("takes the old account's mail with it, and nobody else's", async () => {
    const text = (name) =>
      `MAILTO=${name}\nMAILTO = "ops,${name}@localhost,sam@example.com,samuel"\nLOGNAME=${name}\nPET=sam\n@daily greet sam\n`
    expect(await moved(makeWorld().machine('new'), text('sam'))).toBe(text(userInfo().username))
  })

  test('is as it is in a variable, encoded in a URL, and found again at the next move', async () => {
    const world = makeWorld()
    const text = (variable, job, url) => `PATH=${variable}/bin\n@daily ${job}/run file://${url}/a ~/b\n`
    const there = await moved(world.machine('a b%'), text('/home/sam', '/home/sam', '/home/sam'))
    expect(there).toBe(text(world.path('a b%'), world.path('a\\ b\\%'), world.path('a\\%20b\\%25')))
    const next = world.machine('next')
    expect(await moved(next, there, world.path('a b%'))).toBe(text(next.root, next.root, next.root))
  })
})

describe('a property list', () => {
  const NESTED =
    '<array>\n\t\t<dict>\n\t\t\t<key>k</key>\n\t\t\t<data>\n\t\t\tAAEC\n\t\t\t</data>\n\t\t</dict>\n\t</array>'
  const values = new Map([
    ['&lt; <b>', '<string>two\n&lt;key&gt; lines</string>'],
    ['empty', '<dict/>'],
    ['nested', NESTED],
    ['real', '<real>1</real>'],
  ])

  test('keeps the text of every value', () => {
    expect(parsePlist(formatPlist(values))).toEqual(values)
  })

  test('that is cut short is refused', () => {
    expect(() => parsePlist(formatPlist(values).replace('</array>', ''))).toThrow('not the XML property list')
    expect(() => parsePlist(formatPlist(values).slice(0, -20))).toThrow('not the XML property list')
  })

  test('gets the new home in its own spelling', async () => {
    const machine = makeWorld().machine('R&D')
    const moved = await machine.within(() => withThisHome(defaults, '<string>/Users/sam/a</string>', ['/Users/sam']))
    expect(moved).toBe(`<string>${machine.world.path('R&amp;D/a')}</string>`)
  })
})

describe('what a backup says stays text', () => {
  async function offerOf(machine, files, context = {}) {
    const notices = []
    const lists = Object.entries(files).map(([file, text]) => ({path: `settings/${file}`, from: '', text}))
    const notify = (notice) => notices.push(notice)
    const offer = await machine.within(() => settingsInstaller.offer({lists, oldHomes: []}, {notify, ...context}))
    return {...offer, notices}
  }

  test('no name becomes an option, a path or a shell that the system does not list', async () => {
    const {fresh} = twoAccounts('auto')
    const {groups, unavailable} = await offerOf(fresh, {
      'shell.txt': '/tmp/own-shell\n',
      'services-systemd.txt': '--now enabled\n/tmp/x.service enabled\n',
      'services-launchd.txt': '-w enabled\n../system/x disabled\n',
    })
    expect(groups).toEqual([])
    expect(unavailable.map(({what}) => what)).toContain('the login shell own-shell')
    for (const file of ['defaults/-currentHost.plist', 'defaults/~/x.plist', 'defaults/../x.plist'])
      await expect(defaults.read(file, {})).rejects.toThrow('not that of a defaults domain')
  })

  test('the command for a job only adds that job, and a damaged list stops no other', async () => {
    const {world, fresh} = twoAccounts('auto')
    const job = "@daily echo '$(touch ran)' `touch ran` %s \\n; touch ran\n"
    world.write({'new.crontab': '@reboot mine\n'})
    const {groups, notices} = await offerOf(fresh, {'crontab.txt': job, 'shell.txt': '-s\nx'})
    expect(notices).toMatchObject([{level: 'problem', path: 'settings/shell.txt'}])
    typeCommands(fresh, groups[0].commands.join('\n'))
    expect(world.read('new.crontab')).toBe(`@reboot mine\n${job}`)
    expect(world.has('ran')).toBe(false)
  })

  test('a program that came from the backup is not asked, and a password is not printed', async () => {
    const {fresh} = twoAccounts('auto')
    const {groups} = await offerOf(fresh, {'crontab.txt': 'API_TOKEN=k3Jd93hfQ1\n'}, {mayRun: () => false})
    expect(groups).toMatchObject([{waitsFor: expect.stringContaining('came from the backup')}])
    expect(groups[0].commands).toBeUndefined()
  })
})
