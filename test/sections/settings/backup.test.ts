import fs from 'node:fs'
import {describe, expect, test} from 'vitest'
import {parse} from 'yaml'
import {backup, restore} from '../../../src/index.js'
import {audit} from '../../../src/operations/audit/audit.js'
import {typeCommands} from '../../support/programs.js'
import {twoAccounts} from '../../support/settings.js'
import {standIn} from '../../support/stand-ins/stand-ins.js'

const JOB = '0 9 * * 1 report\n'
const SECRET_JOB = '@daily PGPASSWORD=k3Jd93hfQ1 pg_dump shop\n'

const backUp = async (machine) => (await machine.within(() => backup(machine.world.path('refresh.yml')))).labels[0]
const versionOf = (world) => JSON.parse(world.read('backup/_refresh/labels/all/manifest.jsonl').split('\n')[0]).version

async function findingsOf(machine) {
  const {findings} = await machine.within(() => audit(machine.world.path('refresh.yml')))
  return findings.filter(({subject}) => subject)
}

describe('a backup', () => {
  test('-s saves only the settings, and only they raise the version of the manifest', async () => {
    const {world, old} = twoAccounts('auto')
    const mappings = [{from: '~', to: 'home'}]
    world.write({'old.crontab': JOB, 'old.shell': '/usr/bin/fish\n', 'old/note': 'one'})
    world.config({all: {destination: './backup', mappings}})
    await old.hasBackedUp()
    expect(versionOf(world)).toBe(1)

    world.config({all: {destination: './backup', mappings, settings: 'auto'}}).write({'old/note': 'two'})
    await old.ok(['backup', '-s'])
    expect(world.read('backup/settings/crontab.txt')).toBe(JOB)
    expect(world.read('backup/settings/shell.txt')).toBe('/usr/bin/fish\n')
    expect(world.read('backup/home/note')).toBe('one')
    expect(fs.readdirSync(old.root)).toEqual(['note'])
    expect(versionOf(world)).toBe(2)
  })

  test('keeps the last copy if the program fails or is missing, and drops it if the crontab is removed', async () => {
    const {world, old} = twoAccounts(['crontab', 'shell'])
    const working = world.write({'old.crontab': JOB}).read('stand-ins/crontab')
    await old.hasBackedUp()
    standIn(world, {crontab: 'echo half; echo "crontab: cannot open the spool" >&2; exit 1'})
    expect((await backUp(old)).notices).toMatchObject([
      {level: 'problem', message: expect.stringContaining('cannot open the spool')},
    ])
    world.write({'stand-ins/crontab': null})
    old.env.PATH = world.path('stand-ins')
    expect((await backUp(old)).notices).toMatchObject([
      {level: 'problem', message: expect.stringContaining('not installed')},
    ])
    world.config({all: {destination: './backup', settings: 'auto'}})
    expect((await backUp(old)).notices).toEqual([])
    expect(world.read('backup/settings/crontab.txt')).toBe(JOB)

    world.write({'stand-ins/crontab': {content: working, mode: 0o755}, 'old.crontab': null})
    await old.hasBackedUp()
    expect(world.has('backup/settings/crontab.txt')).toBe(false)
  })

  test("on a new machine keeps the old one's jobs, until it has them itself", async () => {
    const {world, old, fresh} = twoAccounts(['crontab'])
    world.write({'old.crontab': `${JOB}@daily ${old.root}/bin/tidy\n`})
    await old.hasBackedUp()
    await fresh.within(() => restore(world.path('refresh.yml')))
    await fresh.hasBackedUp()
    expect(world.read('backup/settings/crontab.txt')).toContain(JOB)

    world.write({'new.crontab': '@reboot mine\n'})
    await fresh.hasBackedUp()
    const moved = `@daily ${fresh.root}/bin/tidy\n`
    expect(world.read('backup/settings/crontab.txt')).toBe('@reboot mine\n')
    expect(world.read('backup/settings/earlier/crontab.txt')).toBe(JOB + moved)
    expect((await backUp(fresh)).changes).toEqual([])

    world.write({'new.crontab': JOB})
    await fresh.hasBackedUp()
    expect(world.read('backup/settings/earlier/crontab.txt')).toBe(moved)
    world.write({'new.crontab': moved})
    await fresh.hasBackedUp()
    expect(world.has('backup/settings/earlier/crontab.txt')).toBe(false)
  })

  test('warns once of a password that goes to a synced folder in the clear', async () => {
    const {world, old} = twoAccounts(['crontab'])
    world.config({all: {destination: '~/Dropbox/backup', settings: ['crontab']}})
    world.write({'old.crontab': SECRET_JOB, 'old/Dropbox/.dropbox': ''})
    expect((await backUp(old)).notices).toMatchObject([
      {level: 'warning', path: 'settings/crontab.txt', message: expect.stringContaining('a token or password')},
    ])
    world.write({'old.crontab': SECRET_JOB + JOB})
    expect((await backUp(old)).notices).toEqual([])
  })
})

describe('audit', () => {
  test('names what exists and is not saved, until its fix is run or it is let go', async () => {
    const {world, old} = twoAccounts(['services'])
    world.write({'old.crontab': '# m h dom mon dow command\n'})
    expect(await findingsOf(old)).toEqual([])

    world.write({'old.crontab': JOB, 'old.shell': '/usr/bin/fish\n'})
    const findings = await findingsOf(old)
    expect(findings).toMatchObject([
      {kind: 'settings', subject: 'settings:crontab', message: 'no label saves the crontab'},
      {kind: 'settings', subject: 'settings:shell'},
    ])
    typeCommands(old, `${findings[0].fix}; computer-refresh ignore settings:shell`)
    expect(parse(world.read('refresh.yml')).all).toMatchObject({
      settings: ['services', 'crontab'],
      audit: {ignore: ['settings:shell']},
    })
    expect(await findingsOf(old)).toEqual([])
  })

  test('has a password in a plain label moved to an encrypted one', async () => {
    const {world, old} = twoAccounts('auto')
    world.write({'old.crontab': SECRET_JOB})
    const [finding, ...others] = await findingsOf(old)
    expect([finding.kind, others]).toEqual(['secret', []])
    typeCommands(old, finding.fix.replace(/ && [^&]* backup .*/, ''))
    expect(parse(world.read('refresh.yml'))).toMatchObject({
      all: {settings: ['defaults', 'dconf', 'shell', 'services']},
      private: {settings: ['crontab']},
    })
    expect(await findingsOf(old)).toEqual([])
  })
})
