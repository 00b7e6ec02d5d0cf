import fc from 'fast-check'
import {expect, test} from 'vitest'
import {withChanges} from '../../src/manifest/file-row.js'
import {manifestText} from '../../src/manifest/format.js'
import {parseManifest} from '../../src/manifest/reader.js'
import {RefreshError} from '../../src/system/errors.js'
import {MANIFEST, twoLaptops} from '../support/laptops.js'

test('any bytes in a manifest give a value that can be written back, or a clear error', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/a': 'a', 'data/sub/link': {link: '../a'}})
  await old.hasBackedUp()
  const good = world.read(MANIFEST)
  expect([...manifestText(parseManifest(`\ufeff${good.replaceAll('\n', '\r\n')}`, 'm'))].join('')).toBe(good)

  const lines = good
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const spliced = fc
    .tuple(fc.nat(good.length), fc.nat(20), fc.string())
    .map(([at, length, text]) => good.slice(0, at) + text + good.slice(at + length))
  const retyped = fc.tuple(fc.nat(lines.length - 1), fc.nat(20), fc.jsonValue()).map(([row, column, value]) => {
    const keys = Object.keys(lines[row])
    return lines
      .map((line, index) => JSON.stringify(index === row ? {...line, [keys[column % keys.length]]: value} : line))
      .join('\n')
  })
  const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString())
  const property = fc.property(fc.oneof(spliced, retyped, bytes), (text) => {
    let manifest: ReturnType<typeof parseManifest>
    try {
      manifest = parseManifest(text, 'the manifest')
    } catch (error) {
      expect(error).toBeInstanceOf(RefreshError)
      return
    }
    const plain = ({entries}) => entries.map((entry) => withChanges(entry))
    expect(plain(parseManifest([...manifestText(manifest)].join(''), 'again'))).toEqual(plain(manifest))
  })
  fc.assert(property, {seed: 2026, numRuns: 3000})
})

test('attributes are checked as they are read, and a mark of a machine is never taken from a manifest', () => {
  const machine = {id: '', name: '', home: '', platform: '', arch: ''}
  const header = {
    id: 'a'.repeat(8),
    series: 'b'.repeat(8),
    label: '',
    time: '2025-01-01',
    machine,
    formerHomes: [],
    config: '',
  }
  const origin = {section: 'mappings', from: '~', to: ''}
  const textWith = (attributes) =>
    [
      ...manifestText({header, entries: [{path: 'a', type: 'directory', origin, mtime: 0, mode: 0o700, attributes}]}),
    ].join('')
  const read = (attributes) => parseManifest(textWith(attributes), 'manifest').entries[0].attributes
  expect([undefined, '{"user.a":""}'].map((each) => JSON.parse(textWith(each).split('\n')[0]).version)).toEqual([1, 2])
  expect(read('{"user.b":"AA==","security.capability":"AA==","user.a":""}')).toBe('{"user.a":"","user.b":"AA=="}')
  for (const bad of ['[]', '"text"', '{"user.a":1}', '{"user.a":"not base64"}', '{"user.\\u0000":""}'])
    expect(() => read(bad), bad).toThrow('the attributes of "a" cannot be read')
})
