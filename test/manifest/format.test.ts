import fc from 'fast-check'
import {expect, test} from 'vitest'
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
    expect(parseManifest([...manifestText(manifest)].join(''), 'again').entries).toEqual(manifest.entries)
  })
  fc.assert(property, {seed: 2026, numRuns: 3000})
})
