// What cannot be brought about at the right moment through the CLI.
import {randomBytes} from 'node:crypto'
import fs from 'node:fs'
import {finished} from 'node:stream/promises'
import {expect, test} from 'vitest'
import {openZipExport} from '../../../src/destinations/zip/export.js'
import {openZip} from '../../../src/destinations/zip/zip.js'
import {sha256Of} from '../../../src/system/ids.js'
import {exec, needsPrograms} from '../../support/needs.js'
import {makeWorld} from '../../support/world.js'
import {checkedNames, withPython, ZIP_PROGRAMS} from '../../support/zip.js'

const contextOf = (label) => ({label, keepDays: 30, notify() {}})
const origin = {section: 'mappings', from: '~', to: ''}

function commitOf(label, jobs, outcomes) {
  const machine = {id: 'id', name: 'name', home: '/home', platform: 'linux', arch: 'x64'}
  const time = new Date().toISOString()
  const header = {id: 'a'.repeat(16), series: 'b'.repeat(16), label, time, machine, formerHomes: [], config: ''}
  const entries = jobs.flatMap(({path}, at) =>
    outcomes[at].failed ? [] : {...outcomes[at], type: 'file', path, origin},
  )
  return {manifest: {header, entries}, linksScript: () => ''}
}

test.for(['file', 'stream'])(
  'a file that changes or vanishes, and a label that fails, leave a good zip: %s',
  async (kind, context) => {
    needsPrograms(context, ...ZIP_PROGRAMS)
    const world = makeWorld().write({live: Buffer.alloc(20e6, 'A'), other: randomBytes(2e6)})
    const path = world.path('out.zip')
    const stream = kind === 'stream' ? fs.createWriteStream(path) : undefined
    const zip = await openZipExport(stream ?? path)

    const failing = await zip.destinationFor(contextOf('failing')).begin(undefined)
    await failing.store([{path: 'other', source: world.path('other'), size: 2e6}], {})
    await failing.close()

    const jobs = ['gone', 'live'].map((name) => ({path: name, source: world.path(name), size: 20e6}))
    const final = Buffer.alloc(5e6, 'B')
    const writer = await zip.destinationFor(contextOf('main')).begin(undefined)
    const outcomes = await writer.store(jobs, {onProgress: (_job, _bytes, done) => done || world.write({live: final})})
    await writer.commit(commitOf('main', jobs, outcomes))
    await writer.close()
    await zip.finish()
    if (stream) await finished(stream.end())

    expect(outcomes).toMatchObject([{failed: 'vanished'}, {sha256: sha256Of(final)}])
    expect(checkedNames(path).filter((name) => /live|gone|failing/.test(name))).toEqual(['main/live'])
    expect(sha256Of(exec('unzip', ['-p', path, 'main/live']))).toBe(sha256Of(final))
    if (!stream) expect(fs.statSync(path).size).toBeLessThan(1e5)
  },
)

test('what another program writes to the zip during a run is not overwritten', async (context) => {
  needsPrograms(context, ...ZIP_PROGRAMS)
  const world = makeWorld()
  const destination = await openZip(world.path('out.zip'), contextOf('main'))
  const writer = await destination.begin(undefined)
  await writer.store([], {})
  withPython(world.path('out.zip'), 'w', "zip.writestr('theirs', 'x')")
  await expect(writer.commit(commitOf('main', [], []))).rejects.toMatchObject({code: 'OVERTAKEN'})
  await writer.close()
  await destination.close()
  expect(checkedNames(world.path('out.zip'))).toEqual(['theirs'])
  expect(fs.readdirSync(world.root)).toEqual(['out.zip'])
})

test('a zip with any one byte altered gives the right content, or a clear refusal', async () => {
  const world = makeWorld()
  const path = world.path('out.zip')
  const content = Buffer.from('some text, '.repeat(20))
  const jobs = [{path: 'a', source: content, size: content.length}]
  const writer = await (await openZip(path, contextOf('main'))).begin(undefined)
  await writer.commit(commitOf('main', jobs, await writer.store(jobs, {})))
  await writer.close()
  const good = fs.readFileSync(path)
  const results = new Set()
  for (let at = 0; at < good.length; at++) {
    fs.writeFileSync(path, good.with(at, good[at] ^ 0xff))
    const destination = await openZip(path, contextOf('main'))
    const read = async () => {
      const backup = await destination.read()
      return (await backup.contents(backup.manifest.entries[0])).equals(content) ? 'right' : 'wrong'
    }
    results.add(await read().catch((error) => error.code ?? error.message))
    await destination.close()
  }
  expect([...results].sort()).toEqual(['DAMAGED_COPY', 'DAMAGED_MANIFEST', 'NOT_OUR_ZIP', 'right'])
})
