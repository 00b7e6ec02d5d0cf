// Installs what the build needs if it is absent, then bundles src/ into dist/. Runs straight after `git clone`.
import {execFileSync} from 'node:child_process'
import {existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync} from 'node:fs'
import {join} from 'node:path'
import {fileURLToPath} from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const needed = ['esbuild', 'typescript', 'vitest', '@oclif/core']

if (!needed.every((name) => existsSync(join(root, 'node_modules', name)))) {
  // `npm install -g git+...` runs this without the dev dependencies, and hands its own settings down.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_config_(global|prefix|location|omit|dry_run)$/i.test(name)),
  )
  execFileSync('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--global=false'], {
    cwd: root,
    env,
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  })
}

// To prepare a git URL, npm runs an install in a temporary clone. Under -g that inherits `global`, and links the clone
// where the package is about to be unpacked; the clone is then deleted. So the folder is put back.
// The one entry of `bundleDependencies` makes npm wait for all this before it unpacks the other dependencies there.
function undoGlobalLinkToClone() {
  const prefix = process.env.npm_config_global_prefix ?? process.env.npm_config_prefix
  if (!prefix || !/[\\/]_cacache[\\/]tmp[\\/]git-clone/.test(root)) return
  const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules/computer-refresh')
  if (!lstatSync(installed, {throwIfNoEntry: false})?.isSymbolicLink() || !existsSync(installed)) return
  if (realpathSync(installed) !== realpathSync(root)) return
  unlinkSync(installed)
  mkdirSync(installed)
}

undoGlobalLinkToClone()
const {bundle} = await import('./bundle.mjs')
await bundle(root)
