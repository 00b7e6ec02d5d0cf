import {execFileSync} from 'node:child_process'
import {createHash} from 'node:crypto'
import {readdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs'
import {join} from 'node:path'
import {Plugin, settings} from '@oclif/core'
import {build} from 'esbuild'
import {writeNotices} from './notices.mjs'

/** Native, or large and seldom needed: every run would pay for reading them. */
const NOT_BUNDLED = [
  '@napi-rs/xattr',
  '@photostructure/sqlite',
  '@inquirer/*',
  'diff',
  'fs-extra',
  'https-proxy-agent',
  'jsonc-parser',
  'proxy-from-env',
  're2js',
  'typescript',
]

/** Needed by some backups, and slow to load from their many files: each gets a bundle of its own. */
const BUNDLED_APART = ['age-encryption', 'globby', 'listr2', 'yauzl']

function commandIds(root) {
  const files = readdirSync(join(root, 'src/commands'), {recursive: true}).map((file) => file.replaceAll('\\', '/'))
  return files
    .filter((file) => /^[a-z/-]+\.ts$/.test(file))
    .map((file) => file.slice(0, -3).replace('/', ':'))
    .sort()
}

/** What `oclif manifest` writes: each command's flags and help, so that oclif need not load it to describe it. */
async function writeOclifManifest(root) {
  settings.enableAutoTranspile = false
  const plugin = new Plugin({root, ignoreManifest: true, errorOnManifestCreate: true, respectNoCacheDefault: true})
  await plugin.load()
  writeFileSync(join(root, 'oclif.manifest.json'), JSON.stringify(plugin.manifest))
}

/** For `require`: TypeScript lets a CommonJS file take only types from a module, so each function is declared again. */
function writeCommonJsTypes(root, names) {
  const from = "from './index.js' with {'resolution-mode': 'import'}"
  const lines = [
    `import type * as library ${from}`,
    `export type * ${from}`,
    ...names.map((name) => `export declare const ${name}: typeof library.${name}`),
  ]
  writeFileSync(join(root, 'dist/types/index.d.cts'), `${lines.join('\n')}\n`)
}

/** A project without `esModuleInterop` cannot read a default import of one of Node's modules. */
function respellDefaultImports(root) {
  const types = join(root, 'dist/types')
  for (const name of readdirSync(types, {recursive: true}).filter((file) => file.endsWith('.d.ts'))) {
    const text = readFileSync(join(types, name), 'utf8')
    const respelled = text.replace(
      /^import (?:type )?(\w+)(?:, (\{.*\}))? from ('node:.*');$/gm,
      (_all, whole, members, from) =>
        `import * as ${whole} from ${from};${members ? ` import ${members} from ${from};` : ''}`,
    )
    if (respelled !== text) writeFileSync(join(types, name), respelled)
  }
}

export async function bundle(root) {
  rmSync(join(root, 'dist'), {recursive: true, force: true})
  const common = {
    absWorkingDir: root,
    outdir: 'dist',
    bundle: true,
    platform: 'node',
    target: 'node20.19',
    metafile: true,
    external: NOT_BUNDLED,
    logLevel: 'warning',
  }
  const COMMAND_IDS = JSON.stringify(commandIds(root))
  const bundleUrl = "'use strict'; const bundleUrl = require('node:url').pathToFileURL(__filename).href;"
  // One script each: Node starts those faster than modules, and V8 can cache their compiled code.
  const script = {
    ...common,
    format: 'cjs',
    outExtension: {'.js': '.cjs'},
    minifyWhitespace: true,
    minifySyntax: true,
    // For profiles and stack traces: KEEP_NAMES=1 npm run build
    minifyIdentifiers: !process.env.KEEP_NAMES,
    legalComments: 'none',
    banner: {js: bundleUrl},
    supported: {'dynamic-import': false},
    define: {COMMAND_IDS, BUNDLE_URL: 'bundleUrl', 'import.meta.url': 'bundleUrl'},
  }
  const apart = {
    alias: Object.fromEntries(BUNDLED_APART.map((name) => [name, `./${name}.cjs`])),
    external: [...NOT_BUNDLED, ...BUNDLED_APART.map((name) => `./${name}.cjs`)],
  }
  const results = await Promise.all([
    build({...script, entryPoints: Object.fromEntries(BUNDLED_APART.map((name) => [name, name]))}),
    build({
      ...script,
      ...apart,
      entryPoints: ['src/cli.ts'],
      banner: {js: `(function (module, require, __dirname, __filename) {${bundleUrl}`},
      footer: {js: '})'},
    }),
    build({...script, ...apart, entryPoints: ['src/worker.ts']}),
    build({
      ...common,
      entryPoints: {index: 'src/index.ts', commands: 'src/all-commands.ts'},
      format: 'esm',
      splitting: true,
      packages: 'external',
      define: {COMMAND_IDS, BUNDLE_URL: 'import.meta.url'},
    }),
  ])
  const cli = join(root, 'dist/cli.cjs')
  // Pure ASCII, which is read fastest. esbuild leaves other characters only in regular expressions.
  const source = readFileSync(cli, 'utf8').replace(
    /[\u0080-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  writeFileSync(cli, `${source}// build ${createHash('sha256').update(source).digest('hex').slice(0, 16)}\n`)
  await writeOclifManifest(root)
  writeNotices(
    root,
    results.flatMap(({metafile}) => Object.keys(metafile.inputs)),
  )
  execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '--noCheck'], {
    cwd: root,
    stdio: 'inherit',
  })
  respellDefaultImports(root)
  writeCommonJsTypes(root, results.at(-1).metafile.outputs['dist/index.js'].exports)
}
