import {execFileSync} from 'node:child_process'
import {readdirSync, rmSync} from 'node:fs'
import {join} from 'node:path'
import {build} from 'esbuild'

function commandIds(root) {
  const files = readdirSync(join(root, 'src/commands'), {recursive: true}).map((file) => file.replaceAll('\\', '/'))
  return files
    .filter((file) => /^[a-z/-]+\.ts$/.test(file))
    .map((file) => file.slice(0, -3).replace('/', ':'))
    .sort()
}

export async function bundle(root) {
  rmSync(join(root, 'dist'), {recursive: true, force: true})
  await build({
    absWorkingDir: root,
    entryPoints: {index: 'src/index.ts', cli: 'src/cli.ts', worker: 'src/worker.ts', commands: 'src/all-commands.ts'},
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    external: ['@photostructure/sqlite', 'typescript'],
    banner: {
      js: "import {createRequire as __require0} from 'node:module'; const require = __require0(import.meta.url);",
    },
    define: {COMMAND_IDS: JSON.stringify(commandIds(root))},
    logLevel: 'warning',
  })
  execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '--noCheck'], {
    cwd: root,
    stdio: 'inherit',
  })
}
