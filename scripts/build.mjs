// Installs what the build needs if it is absent, then bundles src/ into dist/. Runs straight after `git clone`.
import {execFileSync} from 'node:child_process'
import {existsSync} from 'node:fs'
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

const {bundle} = await import('./bundle.mjs')
await bundle(root)
