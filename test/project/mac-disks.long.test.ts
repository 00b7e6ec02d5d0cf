// The played Mac is only worth what it gets right.
import fs from 'node:fs'
import {expect, test} from 'vitest'
import {osPath} from '../../src/system/names.js'
import {macWorld} from '../support/mac.js'

test('the played home folds names, refuses those that are not UTF-8, protects folders and evicts files', (context) => {
  const {world, disk} = macWorld(context)
  const home = world.machine('sam').write({Notes: 'one', '\u00e9': 'two', 'Mail/inbox': ''})
  expect([home.read('notes'), home.read('E\u0301')]).toEqual(['one', 'two'])
  expect(() => fs.writeFileSync(home.path('NOTES'), '', {flag: 'wx'})).toThrow('EEXIST')
  expect(() => fs.writeFileSync(osPath(home.path('caf\udce9')), '')).toThrow('EILSEQ')
  disk.protect(home.path('Mail'))
  expect(() => fs.readdirSync(home.path('Mail'))).toThrow('EPERM')
  expect(() => home.read('Mail/inbox')).toThrow('EPERM')
  disk.evict(home.path('Notes'))
  expect(fs.statSync(home.path('Notes'))).toMatchObject({size: 3, blocks: 0})
  expect([home.read('Notes'), disk.isEvicted(home.path('Notes'))]).toEqual(['one', false])
})

test('the played drive makes, renames and removes ._x with x', (context) => {
  const {drive} = macWorld(context)
  const names = () => fs.readdirSync(drive).sort()
  fs.writeFileSync(`${drive}/a`, '')
  expect(names()).toEqual(['._a', 'a'])
  fs.renameSync(`${drive}/a`, `${drive}/b`)
  expect(names()).toEqual(['._b', 'b'])
  fs.unlinkSync(`${drive}/b`)
  expect(names()).toEqual([])
})
