import {execFileSync} from 'node:child_process'
import {createHash} from 'node:crypto'
import {readdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs'
import {join} from 'node:path'
import {build} from 'esbuild'
import {writeNotices} from './notices.mjs'

/** Native, or large and seldom needed: every run would pay for reading them. */
const NOT_BUNDLED = [
  '@photostructure/sqlite',
  '@inquirer/prompts',
  'diff',
  'fs-extra',
  'jsonc-parser',
  're2js',
  'typescript',
  '../bin/*',
]

function commandIds(root) {
  const files = readdirSync(join(root, 'src/commands'), {recursive: true}).map((file) => file.replaceAll('\\', '/'))
  return files
    .filter((file) => /^[a-z/-]+\.ts$/.test(file))
    .map((file) => file.slice(0, -3).replace('/', ':'))
    .sort()
}

/** oclif loads what it needs for help and plugin discovery up front. This puts each off until it is first used. */
const deferOclifImports = {
  name: 'defer-oclif-imports',
  setup(bundler) {
    const filter =
      /^(ejs|minimatch|tinyglobby|lilconfig|cli-spinners|string-width|widest-line|wrap-ansi|clean-stack|node:(child_process|readline|perf_hooks))$/
    bundler.onResolve({filter}, ({path, importer, namespace, resolveDir}) =>
      namespace === 'file' && /@oclif[\\/]core[\\/]lib/.test(importer)
        ? {path, namespace: 'deferred', pluginData: resolveDir}
        : undefined,
    )
    bundler.onLoad({filter: /./, namespace: 'deferred'}, ({path, pluginData}) => ({
      resolveDir: pluginData,
      contents: `const load = () => require(${JSON.stringify(path)})
        module.exports = new Proxy(() => {}, {
          get: (_, key) => (key === '__esModule' ? undefined : load()[key]),
          apply: (_, self, args) => load().apply(self, args),
        })`,
    }))
  },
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
    legalComments: 'none',
    supported: {'dynamic-import': false},
    define: {COMMAND_IDS, BUNDLE_URL: 'bundleUrl', 'import.meta.url': 'bundleUrl'},
  }
  const results = await Promise.all([
    build({
      ...script,
      entryPoints: ['src/cli.ts'],
      plugins: [deferOclifImports],
      banner: {js: `(function (module, require, __dirname, __filename) {${bundleUrl}`},
      footer: {js: '})'},
    }),
    build({...script, entryPoints: ['src/worker.ts'], banner: {js: bundleUrl}}),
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
  writeNotices(
    root,
    results.flatMap(({metafile}) => Object.keys(metafile.inputs)),
  )
  execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '--noCheck'], {
    cwd: root,
    stdio: 'inherit',
  })
}
