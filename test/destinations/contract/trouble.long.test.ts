// What every destination must do when the place that holds it misbehaves.
import {describe, expect, test} from 'vitest'
import {DESTINATIONS} from '../../support/destinations.js'
import {twoLaptops} from '../../support/laptops.js'
import {makeWorld} from '../../support/world.js'

async function setUp(kind, context) {
  const world = makeWorld()
  const destination = await DESTINATIONS[kind](world, context)
  return {destination, ...twoLaptops({destination: destination.spec}, world)}
}

/** One object of each sort, such as a snapshot, its spare and a pack. */
const oneOfEach = (names) => [...new Map(names.map((name) => [name.replace(/[\da-f-]{32,}/, ''), name])).values()]

// A zip is one object. The main suite damages a member of it.
describe.for(Object.keys(DESTINATIONS).filter((kind) => kind !== 'zip'))('%s', (kind) => {
  async function twoBackups(context) {
    const all = await setUp(kind, context)
    await all.old.write({'data/first': 'in the first backup', 'data/edited': 'old'}).hasBackedUp()
    const content = all.destination.objects().find((name) => /packs\/|data\/first/.test(name))
    await all.old.write({'data/second': 'in the second', 'data/edited': 'new'}).hasBackedUp()
    return {...all, content}
  }

  test('unreadable content costs only its own files, is named with its cause, and can be repaired', async (context) => {
    const {destination, old, next, content} = await twoBackups(context)
    destination.makeUnreadable(content, context)
    const {stderr} = await next.exits(3, ['restore'])
    expect(stderr).toMatch(/data\/first.*(permission denied|500|(rclone cat|failed on \S+) .*(packs\/|data\/first))/)
    expect(Object.keys(next.tree('data'))).toEqual(['edited', 'second'])
    expect((await old.ok(['verify', '--repair'])).stdout).toMatch(/repaired +data\/first/)
    await next.ok(['restore'])
    expect(next.tree()).toEqual(old.tree())
  })

  test('any other unreadable object costs no file, and stops no backup', async (context) => {
    const {world, destination, old} = await twoBackups(context)
    const others = oneOfEach(
      destination
        .objects()
        .filter((name) => !/packs\/|backup\/data\//.test(name))
        .sort(),
    )
    expect(others.length).toBeGreaterThan(5)
    for (const [at, name] of others.entries()) {
      const undo = destination.makeUnreadable(name, context)
      const blank = world.machine(`blank${at}`)
      const {code, output} = await blank.run(['restore'])
      expect([0, 3], `${name}: ${output}`).toContain(code)
      expect(blank.tree(), name).toEqual(old.tree())
      undo()
    }
    const isVital = (name) => /\/(manifest\.jsonl|links\.sh|previous\.json)|backup\/(snapshots|index)\//.test(name)
    for (const name of others.filter(isVital)) destination.makeUnreadable(name, context)
    const {code, output} = await old.write({'data/edited': 'newer'}).run(['backup'])
    expect([0, 3], output).toContain(code)
    const last = world.machine('last')
    await last.ok(['restore'])
    expect(last.tree()).toEqual(old.tree())
  })
})

test.for(Object.keys(DESTINATIONS))(
  '%s: where nothing can be deleted, backups go on or are refused first',
  async (kind, context) => {
    const {destination, old, next} = await setUp(kind, context)
    await old.write({'data/a': 'one'}).hasBackedUp()
    destination.forbidDeleting(context)
    const contents = () => destination.objects().filter((name) => /packs\/|data\//.test(name))
    const before = contents()
    const goesOn = kind === 'vault on B2'
    for (const text of ['two', 'three']) {
      const [{error}] = (await old.write({'data/a': text}).exits(goesOn ? 0 : 1, ['backup', '--json'])).json().labels
      if (goesOn) continue
      expect(error).toMatchObject({code: 'CANNOT_DELETE', message: expect.stringContaining('not permitted')})
      expect(contents()).toEqual(before)
    }
    await next.ok(['restore'])
    expect(next.read('data/a')).toBe(goesOn ? 'three' : 'one')
  },
)
