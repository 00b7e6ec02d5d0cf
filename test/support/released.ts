// Earlier releases, built from this repository's history, and a home for them to back up.
import {spawnSync} from 'node:child_process'
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {afterAll, beforeAll, beforeEach} from 'vitest'
import {removeTree} from '../../src/system/disk.js'
import {AWKWARD_NAMES} from './laptops.js'
import {exec} from './needs.js'
import {pushedRepository, repositoryAt} from './repositories.js'
import {projectRoot} from './world.js'

/** Every release gets a line here, and keeps it. */
export const RELEASES = [{version: '1.0.0', commit: 'c5d403977c18636fb9dece31ee9461fd41691721'}]

const buildIn = (root) => ({root, bin: join(root, 'bin/run')})

/** A build is also the options that make a machine run it: `machine.ok(['backup'], today)`. */
export const today = buildIn(projectRoot)

/** Builds a commit, with the dependencies of its own lockfile, for the tests of the enclosing `describe`. */
export function useRelease(commit) {
  const release = {}
  const isInHistory = spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], {cwd: projectRoot}).status === 0
  const reason = `needs commit ${commit} in the git history: git fetch --unshallow`

  beforeAll(() => {
    if (!isInHistory) return
    Object.assign(release, buildIn(fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'refresh-release-')))))
    const archive = exec('git', ['archive', commit], {cwd: projectRoot, encoding: 'buffer'})
    exec('tar', ['-x', '-f', '-'], {cwd: release.root, input: archive})
    exec('npm', ['ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit'], {cwd: release.root})
    exec('npm', ['run', 'build'], {cwd: release.root})
  })
  beforeEach((context) => {
    if (isInHistory) return
    if (process.env.CI) throw new Error(`CI ${reason}`)
    context.skip(reason)
  })
  afterAll(() => release.root && removeTree(release.root))
  return release
}

/** The sections of a label that saves all that `furnish` writes. */
export const SECTIONS = {
  listings: {applications: '~/Applications'},
  mappings: [
    {from: '~', to: 'home', files: ['.zshrc', '.ssh']},
    {from: '~/Notes', to: 'notes'},
  ],
  'app-config': {from: '~/src', to: 'projects', files: {include: ['.env']}, unpushed: true},
}

/** Gives a home something of every kind that a backup stores. */
export function furnish(machine) {
  machine.write({
    '.zshrc': 'alias g=git\n',
    '.ssh/': {mode: 0o700},
    '.ssh/config': {content: 'Host *\n', mode: 0o600},
    'Applications/Editor.app/': {},
    'Notes/plan.md': 'the first plan\n',
    'Notes/draft.md': 'a draft\n',
    'Notes/list.md': 'a list\n',
    'Notes/empty/': {mode: 0o750},
    'Notes/bin/run': {content: '#!/bin/sh\n', mode: 0o755, mtime: 1_700_000_000.5},
    'Notes/relative': {link: 'plan.md'},
    'Notes/absolute': {link: machine.path('.zshrc')},
    ...Object.fromEntries(AWKWARD_NAMES.map((name, number) => [`Notes/names/${name}`, `name ${number}`])),
  })
  const app = pushedRepository(machine, 'src/app', {'.gitignore': '.env\n', 'main.js': 'pushed'})
  app.git('switch', '--quiet', '--create', 'idea')
  app.commit('unpushed').write({'main.js': 'stashed'}).git('stash')
  app.write({'main.js': 'edited', 'new.js': 'untracked', '.env': 'PORT=3000\n'})
  return machine
}

/** All of a furnished home that a restore must bring back. A clone's files have new times, and a listing stays put. */
export function homeOf(machine) {
  const files = Object.entries<string>(machine.tree('', {skip: ['Applications', 'src']}))
  return {
    files: Object.fromEntries(files.map(([path, about]) => [path, about.replace(`link ${machine.root}/`, 'link ~/')])),
    projects: machine.tree('src', {times: false, skip: ['app/.git']}),
    repository: repositoryAt(machine, 'src/app').state(),
  }
}

const DESCRIBE_SURFACE = `
  import {Config} from '@oclif/core'
  import * as library from 'computer-refresh'
  const {commands} = await Config.load({root: process.cwd(), userPlugins: false})
  const exports = Object.entries(library).map(([name, value]) => [name, typeof value])
  console.log(JSON.stringify({commands, exports}))`

function spellingsOf({name, char, aliases = [], charAliases = [], allowNo}) {
  const long = [name, ...aliases, ...(allowNo ? [`no-${name}`] : [])]
  return [...long.map((each) => `--${each}`), ...[char ?? [], charAliases].flat().map((each) => `-${each}`)]
}

/** What a build offers and what it demands, as lines such as `backup --labels takes values`. */
export function surfaceOf({root}) {
  const described = exec(process.execPath, ['--input-type=module', '--eval', DESCRIBE_SURFACE], {cwd: root})
  const {commands, exports} = JSON.parse(described)
  const declarations = fs.readFileSync(join(root, 'dist/types/index.d.ts'), 'utf8')
  const declared = [...declarations.matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(([, names]) => names.split(','))
  declared.push(...[...declarations.matchAll(/^export declare function (\w+)/gm)].map(([, name]) => name))
  const offers = [
    ...exports.map(([name, type]) => `exports ${name}, a ${type}`),
    ...declared.map((name) => `declares ${name.trim().split(' ').at(-1)}`),
    ...Object.keys(JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8')).exports).map((at) => `ships ${at}`),
  ]
  const demands = {}
  for (const {id, args, flags} of commands) {
    offers.push(id, ...Object.keys(args).map((_, place) => `${id} argument ${place + 1}`))
    for (const flag of Object.values(flags)) {
      const takes = flag.type === 'boolean' ? 'nothing' : flag.multiple ? 'values' : 'a value'
      offers.push(...spellingsOf(flag).map((spelling) => `${id} ${spelling} takes ${takes}`))
    }
    demands[id] = [
      ...Object.values(args).flatMap(({required}, place) => (required ? [`argument ${place + 1}`] : [])),
      ...Object.values(flags).flatMap(({required, name}) => (required ? [`--${name}`] : [])),
    ]
  }
  return {offers, demands}
}

/** Every member of a JSON value with its type, as lines such as `.labels[].total.files is a number`. */
export function membersOf(value, path = '') {
  if (Array.isArray(value)) return [`${path} is an array`, ...value.flatMap((item) => membersOf(item, `${path}[]`))]
  if (value === null) return [`${path} is null`]
  if (typeof value !== 'object') return [`${path} is a ${typeof value}`]
  return [
    `${path} is an object`,
    ...Object.entries(value).flatMap(([name, item]) => membersOf(item, `${path}.${name}`)),
  ]
}
