// An esbuild plugin that takes out of the CLI's start-up what a command does not use.
import fs from 'node:fs'
import {join} from 'node:path'

/** oclif loads these for help and plugin discovery, which the bundle leaves to bin/plugins.cjs. */
const SELDOM_USED =
  /^(ejs|minimatch|tinyglobby|lilconfig|cli-spinners|string-width|widest-line|wrap-ansi|clean-stack|node:(child_process|readline|perf_hooks))$/

const deferred = (path) => `const load = () => require(${JSON.stringify(path)})
  module.exports = new Proxy(() => {}, {
    get: (_, key) => (key === '__esModule' ? undefined : load()[key]),
    apply: (_, self, args) => load().apply(self, args),
  })`

const STAND_INS = {
  // oclif asks only to name the platform in `--version`, and the real one loads node:child_process.
  'wsl-utils': 'export const isWsl = false; export const powerShellPath = async () => "powershell.exe"',
  // Its index would load all of oclif.
  '@oclif/core': `export * as Args from '@oclif/core/args'
    export * as Flags from '@oclif/core/flags'
    export {Command} from '@oclif/core/command'
    export {Config} from '@oclif/core/config'
    export {settings} from '@oclif/core/settings'`,
  // esbuild copies every member of a built-in for each module that imports it. This way it does so once.
  'node:fs': `import fs from 'node:fs'
    export default fs
    export const {constants, ${Object.keys(fs).filter((name) => name.endsWith('Sync'))}} = fs`,
}

export const quickStart = {
  name: 'quick-start',
  setup(bundler) {
    bundler.onResolve({filter: /^[^.]/}, ({path, importer, namespace, resolveDir}) => {
      if (namespace !== 'file') return undefined
      const isDeferred = SELDOM_USED.test(path) && /@oclif[\\/]core[\\/]lib/.test(importer)
      const hasStandIn =
        path in STAND_INS &&
        (path === 'wsl-utils' || importer.startsWith(join(bundler.initialOptions.absWorkingDir, 'src')))
      return isDeferred || hasStandIn ? {path, namespace: 'quick-start', pluginData: resolveDir} : undefined
    })
    bundler.onLoad({filter: /./, namespace: 'quick-start'}, ({path, pluginData}) => ({
      contents: STAND_INS[path] ?? deferred(path),
      resolveDir: pluginData,
    }))
  },
}
