// What every destination must do, whatever it is.
import {randomBytes} from 'node:crypto'
import {expect, test} from 'vitest'
import {DESTINATIONS} from '../../support/destinations.js'
import {AWKWARD_NAMES, DATA, twoLaptops} from '../../support/laptops.js'
import {makeWorld} from '../../support/world.js'

export function contractSuite(kind) {
  async function setUp(context, label = {}) {
    const world = makeWorld()
    const destination = await DESTINATIONS[kind](world, context)
    return {destination, ...twoLaptops({destination: destination.spec, ...label}, world)}
  }

  test(`${kind}: a tree comes back exactly, through edits and changes of type, and undo takes it away`, async (context) => {
    const {destination, old, next} = await setUp(context)
    old.write({
      ...Object.fromEntries(AWKWARD_NAMES.map((name, index) => [`data/odd/${name}`, `content ${index}`])),
      'data/large.bin': randomBytes(5 << 20),
      'data/empty': '',
      'data/bin/tool': {content: '#!/bin/sh\n', mode: 0o755, mtime: 1_000_000_000.25},
      'data/twin-a': 'same',
      'data/twin-b': {content: 'same', mode: 0o400, mtime: -86_400},
      'data/hollow/': {mode: 0o710, mtime: 1_200_000_000},
      'data/sealed/file': 'in a read-only folder',
      'data/sealed/': {mode: 0o555},
      'data/link': {link: 'bin/tool'},
      'data/was-file': 'file',
      'data/was-folder/inner': 'inner',
      'data/was-link': {link: 'empty'},
      'data/doomed': 'to be deleted',
    })
    await old.ok(['backup'])
    const stored = destination.state()
    expect((await old.ok(['backup', '--json'])).json().labels[0]).toMatchObject({changes: [], stored: {files: 0}})
    expect(destination.state()).toEqual(stored)

    old.write({'data/was-file': null, 'data/was-folder': null, 'data/was-link': null, 'data/doomed': null})
    old.write({
      'data/was-file/inner': 'folder now',
      'data/was-folder': {link: 'bin'},
      'data/was-link': 'file now',
      'data/twin-a': 'edit',
    })
    const {changes} = (await old.exits(3, ['status', '--json'])).json().labels[0]
    expect(changes).toContainEqual(expect.objectContaining({change: 'gone', path: 'data/doomed'}))
    expect(changes).toContainEqual(expect.objectContaining({change: 'changed', path: 'data/twin-a'}))
    expect(destination.state()).toEqual(stored)
    await old.ok(['backup'])

    await next.ok(['restore'])
    expect(next.tree()).toEqual(old.tree())
    await next.ok(['undo'])
    expect(next.tree()).toEqual({})
  })

  test(`${kind}: enough files to use worker threads come back`, async (context) => {
    const {old, next} = await setUp(context)
    old.write(Object.fromEntries(Array.from({length: 2100}, (_, index) => [`data/${index % 9}/${index}`, `${index}`])))
    await old.ok(['backup'])
    await next.ok(['restore'])
    expect(next.tree()).toEqual(old.tree())
  })

  test(`${kind}: damage is named, never installed, spares the rest, and can be repaired`, async (context) => {
    const {destination, old, next} = await setUp(context)
    old.write({'data/large.bin': randomBytes(300_000), 'data/small.txt': 'fine'})
    await old.hasBackedUp()
    destination.damage()

    expect((await old.exits(3, ['verify'])).stderr).toContain('data/large.bin')
    next.write({'data/large.bin': 'mine'})
    expect((await next.exits(3, ['restore'])).stderr).toContain('large.bin')
    expect(Object.keys(next.tree('data'))).toEqual(['large.bin', 'small.txt'])
    expect([next.read('data/large.bin'), next.read('data/small.txt')]).toEqual(['mine', 'fine'])

    expect((await old.ok(['verify', '--repair'])).stdout).toMatch(/repaired +data\/large.bin/)
    await next.ok(['restore'])
    expect(next.tree()).toEqual(old.tree())
  })

  test(`${kind}: the guards hold through a move to a new machine`, async (context) => {
    const {old, next} = await setUp(context, {'app-config': {from: '~/src', to: 'src', files: {include: ['.env']}}})
    old.write({'data/a': 'one', 'src/app/.env': 'TOKEN=1'})
    await old.hasBackedUp()
    next.write({'data/a': 'fresh'})
    expect((await next.exits(1, ['backup'])).stderr).toMatch(/another machine.*\n.*restore/)
    await next.ok(['restore'])
    next.write({'data/a': null})
    expect((await next.exits(3, ['backup'])).stderr).toMatch(/is now empty[\s\S]*kept 1 app-config file/)
    await old.exits(1, ['backup'])
    await next.ok(['restore', '--app-config'])
    expect([next.read('data/a'), next.read('src/app/.env')]).toEqual(['one', 'TOKEN=1'])
  })

  test(`${kind}: labels share it, and a run of some sections keeps the others`, async (context) => {
    const {world, destination, old, next} = await setUp(context)
    world.config({
      main: {destination: destination.spec, mappings: [DATA], listings: {apps: '~/apps'}},
      second: {destination: structuredClone(destination.spec), mappings: [{from: '~', to: 'home', files: ['.zshrc']}]},
    })
    old.write({'data/a': 'one', 'apps/Editor/': {}, '.zshrc': 'alias l=ls'})
    await old.hasBackedUp()
    old.write({'apps/Browser/': {}, 'data/a': 'not saved'})
    await old.ok(['backup', '-l'])
    await next.ok(['restore', 'refresh.yml', 'apps.txt', 'a', '.zshrc', '--to', next.path('out')])
    const restored = ['apps.txt', 'data/a', 'home/.zshrc'].map((path) => next.read(`out/${path}`))
    expect(restored).toEqual(['Browser\nEditor\n', 'one', 'alias l=ls'])
  })
}
