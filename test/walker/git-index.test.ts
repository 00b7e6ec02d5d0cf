import fs from 'node:fs'
import {expect, test} from 'vitest'
import {readTracked} from '../../src/walker/git-index.js'
import {initRepository} from '../support/repositories.js'
import {makeWorld} from '../support/world.js'

test('an index is read just as git lists it, or is left to git', () => {
  const machine = makeWorld().machine('home')
  // Names of every length, as an entry's padding depends on it.
  const names = [...Array.from({length: 9}, (_, length) => `deep/${'n'.repeat(length + 1)}`), 'other/ü "\n', 'top']
  const repository = initRepository(machine, 'app').commit('one', Object.fromEntries(names.map((name) => [name, name])))
  const tracked = () => readTracked(machine.path('app'))?.toString()
  expect(tracked()).toBe(`${names.join('\0')}\0`)
  // This gives an entry more flags, and the index version 3.
  repository.write({added: ''}).git('add', '--intent-to-add', 'added')
  expect(tracked()).toBe(`added\0${names.join('\0')}\0`)

  const file = machine.path('app/.git/index')
  const plain = fs.readFileSync(file)
  for (const command of [
    ['update-index', '--index-version', '4'],
    ['update-index', '--split-index'],
    ['sparse-checkout', 'set', '--cone', '--sparse-index', 'other'],
  ]) {
    fs.writeFileSync(file, plain)
    repository.git(...command)
    expect(tracked(), command.join(' ')).toBeUndefined()
  }
  fs.writeFileSync(file, plain.toString('latin1').replace('deep/n', 'dump/n'), 'latin1')
  expect(tracked()).toBeUndefined()
})
