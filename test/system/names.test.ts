import fc from 'fast-check'
import {expect, test} from 'vitest'
import {nameFromBytes, nameToBytes} from '../../src/system/names.js'
import {shellWord} from '../../src/system/shell-words.js'
import {exec} from '../support/needs.js'

const nameBytes = fc.uint8Array({min: 1, maxLength: 12}).map((bytes) => Buffer.from(bytes))

test('any bytes survive as a name, through JSON too', () => {
  fc.assert(
    fc.property(nameBytes, (bytes) => {
      expect(nameToBytes(JSON.parse(JSON.stringify(nameFromBytes(bytes))))).toEqual(bytes)
    }),
    {
      seed: 1,
      numRuns: 2000,
      examples: [[Buffer.from('\u{10080}\ufffd')], [Buffer.from('f0908280ed b280'.replace(' ', ''), 'hex')]],
    },
  )
})

test('sh reads a quoted word back as the same bytes', () => {
  const names = [
    ...fc.sample(nameBytes, {seed: 1, numRuns: 300}),
    ...["it's", '$(id)', 'a\n', '\x1b\n', '~', 'a=b'].map((text) => Buffer.from(text)),
  ]
  const script = `printf '%s\\0' ${names.map((bytes) => shellWord(nameFromBytes(bytes))).join(' ')}`
  expect(exec('sh', ['-c', script], {encoding: 'buffer'})).toEqual(
    Buffer.concat(names.flatMap((bytes) => [bytes, Buffer.of(0)])),
  )
  expect(script.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u)
})
