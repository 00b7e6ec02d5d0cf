import {PassThrough} from 'node:stream'
import {expect, test} from 'vitest'
import {backup, cli, loadConfig, restore, walk} from '../../src/index.js'
import {twoLaptops} from '../support/laptops.js'

const rule = {name: 'r', matches: () => true, action: () => 'include'}
const changed = (config, label) => ({...config, labels: [{...config.labels[0], ...label}]})

test('each misuse is refused with a code and its place, before anything is written', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/a': 'a'})
  const file = world.path('refresh.yml')
  const before = world.tree()
  await old.within(async () => {
    const config = await loadConfig(file)
    for (const [call, expected] of [
      [() => loadConfig(), "loadConfig's file must be a string, but is undefined"],
      [() => loadConfig('a\0b'), 'zero byte'],
      [() => backup({main: {destination: './bk'}}), 'or what loadConfig gave'],
      [() => backup(loadConfig(file)), 'a promise that was not awaited'],
      [() => backup({file, labels: ['main']}), 'config.labels[0] must be an object'],
      [() => backup(changed(config, {destination: './bk'})), 'labels[0].destination must be'],
      [() => backup(changed(config, {keepDays: Number.NaN})), 'keepDays must be'],
      [() => backup(changed(config, {mappings: [{from: '~/data', to: 'd'}]})), 'from must be an absolute path'],
      [() => backup(changed(config, {mappings: [{from: '/a', to: '../d'}]})), 'to must be a relative path'],
      [() => backup(config, true), "backup's options must be an object"],
      [() => backup(config, {dryrun: true}), 'no member "dryrun"'],
      [() => backup(config, {'dry-run': true}), 'no member "dry-run"'],
      [() => backup(config, {label: 'main'}), 'no member "label"'],
      [() => backup(config, {dryRun: 'false'}), 'dryRun must be true or false'],
      [() => backup(config, {labels: 'main'}), 'labels must be an array'],
      [() => backup(config, {sections: ['mapping']}), 'sections[0] must be one of: mappings'],
      [() => backup(config, {zip: true}), 'a path or a writable stream'],
      [() => backup(config, {signal: new AbortController()}), 'signal must be'],
      [() => backup(config, {onProgress: 1}), 'onProgress must be a function'],
      [() => backup(config, {prompts: {secret: 'hunter2'}}), 'prompts.secret must be a function, but is a string.'],
      [() => restore(), "restore's config must be"],
      [() => restore(config, ['*.md']), 'must be an object, but is an array'],
      [() => restore(config, {globs: [/a/]}), 'globs[0] must be a string'],
      [() => restore(config, {to: ''}), 'to must be a path'],
      [() => restore(config, {at: new Date()}), 'at must be a string'],
      [() => walk(), "walk's directory must be a string"],
      [() => walk(old.root, {rules: rule}), 'rules must be an array'],
      [() => walk(old.root, {rules: [{...rule, action: 'exclude'}]}), 'rules[0].action must be a function'],
      [() => walk(old.root, {rules: [{...rule, matches: async () => false}]}), 'must not be async'],
      [() => walk(old.root, {rules: [{...rule, onlyFor: 'dir'}]}), 'onlyFor must be one of'],
      [() => cli('backup'), "cli's argv must be an array"],
    ]) {
      const error = {code: 'USAGE', exitCode: 2, message: expect.stringContaining(expected)}
      await expect(call(), expected).rejects.toMatchObject(error)
    }
  })
  expect(world.tree()).toEqual(before)
})

test('a rule that answers with a promise or a bad map fails the walk', async () => {
  const {old} = twoLaptops()
  old.write({'data/a': 'a'})
  for (const odd of [{matches: () => Promise.reject(new Error('late'))}, {action: () => ({map: [1]})}])
    await expect(walk(old.root, {rules: [{...rule, ...odd}]})).rejects.toMatchObject({code: 'RULE_FAILED'})
})

test('loose calls that mean one thing still work', async () => {
  const {world, old} = twoLaptops()
  old.write({'data/a': 'a'})
  await old.within(async () => {
    const config = structuredClone(await loadConfig(world.path('refresh.yml')))
    const shared = {dryRun: 1, labels: null, signal: undefined, sections: 'mappings', verbose: true, prompts: {}}
    expect(await backup(config, shared)).toMatchObject({exitCode: 0, dryRun: true, labels: [{stored: {files: 1}}]})
    expect((await backup(config, {zip: new PassThrough().resume()})).exitCode).toBe(0)
    expect(world.has('bk')).toBe(false)
    const {name: _name, ...nameless} = rule
    expect((await walk(old.path('data'), {rules: [nameless]})).items[0].rule).toBe(nameless)
  })
})
