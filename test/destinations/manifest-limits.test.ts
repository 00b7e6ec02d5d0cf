import {expect, test} from 'vitest'
import {headerLine} from '../../src/manifest/format.js'
import {ManifestReader} from '../../src/manifest/reader.js'

const machine = {id: 'a', name: 'a', home: '/a', platform: 'linux', arch: 'x64'}
const header = {
  id: 'abcdef01',
  series: 'abcdef01',
  label: 'l',
  time: '2020-01-01',
  machine,
  formerHomes: [],
  config: '',
}
const start = (entries) => `${headerLine(header, [{section: 'mappings', from: '~', to: ''}], entries)}\n`
const folder = (path) => `${JSON.stringify({path, type: 'directory', origin: 0, mtime: 0, mode: '700'})}\n`

test.each([
  ['longer than 64 MiB', start(1), '\0'.repeat(1 << 20)],
  ['nested too deeply', start(1), `${'['.repeat(1 << 17)}\n`],
  ['mostly blank lines', start(1), '\n'.repeat(100)],
  ['too long, or too deep', start(1), folder(`${'a/'.repeat(2500)}a`)],
  ['should list 1 entries, but has more', start(1), folder('a')],
  ['more than 20 million entries', '', start(1e9)],
])('a manifest is refused before its end: %s', (why, first, repeated) => {
  const reader = new ManifestReader('m')
  reader.addText(first)
  expect(() => {
    for (let count = 0; count < 70; count++) reader.addText(repeated)
  }).toThrow(why)
})
