// The formats that came after release 1.0. Every later release must open them, so these fixtures are never regenerated.

import fs from 'node:fs'
import {expect, test} from 'vitest'
import {linksAmong, needsAttributes, tagsOf} from '../support/all-of-a-file.js'
import {twoLaptops} from '../support/laptops.js'
import {twoAccounts} from '../support/settings.js'
import {projectRoot} from '../support/world.js'

const fixture = (path) => `${projectRoot}test/fixtures/${path}`
const JOB = '@daily /home/samuel/Notes/report\n'

test('a version 2 mirror restores with its attributes, hard links, holes and settings', async (context) => {
  const {world, fresh} = twoAccounts('auto')
  needsAttributes(context, world)
  await fresh.ok(['verify', fixture('mirror-v2/refresh.yml')])
  await fresh.ok(['restore', fixture('mirror-v2/refresh.yml'), '--install', '--yes'])
  expect([fresh.read('Notes/a'), fresh.read('Notes/sparse')]).toEqual(['first\n', `${'\0'.repeat(16384)}end\n`])
  expect(['Notes', 'Notes/a'].map((path) => tagsOf(fresh.path(path)))).toEqual([
    {'user.icon': 'star'},
    {'user.tag': 'red'},
  ])
  expect(linksAmong(fresh.path('Notes'), 'a', 'b', 'copy')).toBe('a=b copy')
  expect(world.read('new.crontab')).toBe(JOB.replace('/home/samuel', fresh.root))
})

test('a version 2 undo journal takes back files and settings', async () => {
  const {world, fresh} = twoAccounts('auto')
  fresh.write({'.zshrc': 'saved\n'})
  world.write({'new.crontab': `@reboot mine\n${JOB}`})
  const [id] = fs.readdirSync(fixture('undo-v2'))
  fs.cpSync(fixture('undo-v2'), `${fresh.state}/undo`, {recursive: true})
  const journal = `${fresh.state}/undo/${id}/journal.jsonl`
  fs.writeFileSync(journal, fs.readFileSync(journal, 'utf8').replaceAll('"/home/samuel', `"${fresh.root}`))
  await fresh.ok(['undo'])
  expect([fresh.read('.zshrc'), world.read('new.crontab')]).toEqual(['mine\n', '@reboot mine\n'])
})

test('a version 1 to-do list is printed and carried out', async () => {
  const {world, fresh} = twoAccounts('auto')
  fs.cpSync(fixture('todo-v1'), fresh.state, {recursive: true})
  expect((await fresh.ok(['todo'])).stdout).toContain('crontab')
  await fresh.ok(['todo', '--install', '--yes'])
  expect(world.read('new.crontab')).toBe(JOB.replace('/home/samuel', fresh.root))
})

test.for(['moved-folders', 'unheld.json'])('a newer %s is refused by name, and nothing is written', async (name) => {
  const {world, old, next} = twoLaptops()
  await old.write({'data/a': 'a'}).hasBackedUp()
  old.write({'data/a': 'later'})
  for (const [machine, command] of [
    [old, 'backup'],
    [next, 'restore'],
  ]) {
    fs.mkdirSync(machine.state, {recursive: true})
    fs.writeFileSync(`${machine.state}/${name}`, '{"version":2}')
    expect((await machine.exits(1, [command])).stderr.replace(/\s+/g, ' ')).toContain(
      `${name} is in local state format version 2`,
    )
    expect(fs.readFileSync(`${machine.state}/${name}`, 'utf8')).toBe('{"version":2}')
  }
  expect([world.read('bk/data/a'), next.has('data/a')]).toEqual(['a', false])
})
