// A backup asks git nothing about a repository that has not changed, and misses nothing by that.
import fs from 'node:fs'
import {setTimeout as sleep} from 'node:timers/promises'
import fc from 'fast-check'
import {expect, test} from 'vitest'
import {backup} from '../../../src/index.js'
import {findProgram} from '../../../src/system/programs.js'
import {initRepository, pushedRepository, setUp} from '../../support/repositories.js'

const FILES = {'.gitignore': '*.log\nbuild/\n', 'a/b/tracked': 'one', hidden: 'one', doomed: 'x', 'moved/file': 'x'}

/** Each is independent of the others, so they can come in any order. */
const CHANGES = {
  'an edit that keeps size and time'({root}) {
    const {atime, mtime} = fs.statSync(`${root}/a/b/tracked`)
    fs.writeFileSync(`${root}/a/b/tracked`, 'two')
    fs.utimesSync(`${root}/a/b/tracked`, atime, mtime)
  },
  'an edit that git is told to overlook': ({root}) => fs.writeFileSync(`${root}/hidden`, 'two'),
  'a deletion': ({root}) => fs.rmSync(`${root}/doomed`),
  'a new file among ignored ones': ({root}) => fs.writeFileSync(`${root}/logs/notes`, 'x'),
  'a new file in an empty folder': ({root}) => fs.writeFileSync(`${root}/empty/deep/notes`, 'x'),
  'an edit of an ignored list': ({root}) => fs.writeFileSync(`${root}/private/.gitignore`, ''),
  "an edit of the repository's own list": ({root}) => fs.writeFileSync(`${root}/.git/info/exclude`, ''),
  "an edit of the user's list": ({machine}) => fs.writeFileSync(machine.path('lists/ignore'), ''),
  'an included file that appears': ({machine}) =>
    fs.writeFileSync(machine.path('lists/more'), '[core]\nattributesFile = ~/lists/attributes\n'),
  'a nested repository that becomes a folder': ({root}) => fs.rmSync(`${root}/nested/.git/HEAD`),
  'a branch in a folder of branches': (repository) => repository.git('branch', 'topic/two'),
  'an annotated tag': (repository) => repository.git('tag', '-m', 'v1', 'v1'),
  'an older stash that is dropped': (repository) => repository.git('stash', 'drop', 'stash@{1}'),
  'a staged file': (repository) => repository.git('add', 'untracked'),
  'a remote branch that has gone': (repository) => repository.git('update-ref', '-d', 'refs/remotes/origin/main'),
  'a folder that becomes a link'({root}) {
    fs.renameSync(`${root}/moved`, `${root}/build/moved`)
    fs.symlinkSync('build/moved', `${root}/moved`)
  },
}

function busyRepository(old) {
  old.write({'.gitconfig': '[core]\nexcludesFile = ~/lists/ignore\n[include]\npath = lists/more\n'})
  old.write({'lists/ignore': 'by-user\n', 'lists/attributes': 'crlf text\n'})
  const repository = pushedRepository(old, 'src/app', {...FILES, crlf: 'a\r\n'})
  for (const text of ['x', 'y']) repository.write({hidden: text}).git('stash')
  repository.git('update-index', '--assume-unchanged', 'hidden')
  repository.git('branch', 'topic/one')
  repository.write({'logs/a.log': 'x', 'private/.gitignore': '*\n', 'private/notes': 'x', 'build/out': 'x'})
  repository.write({'.git/info/exclude': 'by-repository\n', 'by-repository': 'x', 'by-user': 'x', untracked: 'x'})
  fs.mkdirSync(`${repository.root}/empty/deep`, {recursive: true})
  fs.utimesSync(`${repository.root}/crlf`, 1000, 1000)
  initRepository(old, 'src/app/nested').commit('inner')
  return repository
}

test.each([1, 2])('what is remembered is what git would say, after each of many changes (seed %i)', async (seed) => {
  const {world, old} = setUp(true)
  const repository = busyRepository(old)
  const calls = world.path('calls')
  fs.mkdirSync(world.path('bin'))
  const spy = `#!/bin/sh\necho "$PWD" >> '${calls}'\nexec '${findProgram('git')}' "$@"\n`
  fs.writeFileSync(world.path('bin/git'), spy, {mode: 0o755})
  old.env.PATH = `${world.path('bin')}:${old.env.PATH}`
  const run = async (options = {}) => {
    fs.writeFileSync(calls, '')
    const [{changes}] = (await old.within(() => backup(world.path('refresh.yml'), options))).labels
    return {changes, askedGit: world.read('calls').split('\n').includes(repository.root)}
  }
  await run()
  const names = Object.keys(CHANGES)
  const [order] = fc.sample(fc.shuffledSubarray(names, {minLength: names.length}), {seed, numRuns: 1})
  for (const name of [undefined, ...order]) {
    CHANGES[name]?.(repository)
    // Nothing is remembered of a file that is younger than a tick of its clock.
    await sleep(40)
    expect((await run()).askedGit, name).toBe(true)
    expect(await run({dryRun: true, checksum: true}), name).toEqual({changes: [], askedGit: true})
    repository.write({'build/out': `${name}`})
    expect(await run(), name).toEqual({changes: [], askedGit: false})
  }
})
