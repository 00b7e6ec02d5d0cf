import fc from 'fast-check'
import {expect, test} from 'vitest'
import {PathList} from '../../src/system/path-list.js'

const path = fc.array(fc.constantFrom('/', '/', 'a', '1', 'é', '🙂', '\udce9', '\udce8'), {maxLength: 5})
const paths = fc.array(
  path.map((characters) => `/${characters.join('')}`),
  {maxLength: 300, size: 'max'},
)

test('a list of paths behaves as an array does', () => {
  fc.assert(
    fc.property(paths, paths, (added, asked) => {
      const list = new PathList()
      for (const each of added) list.push(each)
      expect([list.length, ...list]).toEqual([added.length, ...added])
      expect(added.every((each) => list.includes(each))).toBe(true)
      expect(asked.map((each) => list.includes(each))).toEqual(asked.map((each) => added.includes(each)))
    }),
  )
})
