// Each job gives two measurements to alternate, what the second is, and the most that their ratio may be.
import fs from 'node:fs'
import {join} from 'node:path'
import {fileURLToPath} from 'node:url'
import {build} from 'esbuild'
import {
  makeDeepTree,
  makeLargeFile,
  makeProjects,
  makeRepository,
  makeStandardTree,
  makeWideFolder,
  markSynced,
  standardPath,
  write,
} from './trees.mjs'

const standard = (bench, count = 50_000) => bench.home(`standard-${count}`, (data) => makeStandardTree(data, count))
const largeFile = (bench, megabytes) => bench.home(`large-${megabytes}`, (data) => makeLargeFile(data, megabytes))

function firstMirror(bench, home, more = {}) {
  return {
    against: 'rsync -a',
    ours: bench.ours(home).firstBackup,
    peer: bench.fresh(...bench.rsyncCommand(home)),
    ...more,
  }
}

async function laterMirror(bench, change) {
  const home = standard(bench)
  const {backup} = bench.ours(home)
  const rsync = () => bench.run(bench.rsyncCommand(home))
  await backup()
  await rsync()
  // Each side first catches up, untimed, so that both then see exactly one round of changes.
  const after = (copy) => async () => {
    if (change) await copy()
    change?.(home)
    return copy()
  }
  return {against: 'rsync -a', atMost: 1.5, ours: after(backup), peer: after(rsync)}
}

function changeOnePercent(home) {
  for (let index = 0; index < 50_000; index += 100) fs.appendFileSync(join(home, 'data', standardPath(index)), '+')
}

async function mirrorRestore(bench, home) {
  const {backup, restore} = bench.ours(home)
  await backup()
  return {
    against: 'rsync -a',
    ours: restore,
    peer: bench.fresh('rsync', '-a', bench.out('ours/data/'), bench.out('peer')),
    check: () => bench.assertRestored(home),
  }
}

const resticBackup = (bench, home) => () => bench.run(['restic', 'backup', join(home, 'data')])

async function withBothVaults(bench, home) {
  const vault = bench.vault(home)
  await vault.backup()
  await bench.initRestic()
  await resticBackup(bench, home)()
  return vault
}

function firstVault(bench, home) {
  return {
    against: 'restic backup',
    ours: bench.vault(home).firstBackup,
    peer: () => bench.initRestic().then(resticBackup(bench, home)),
    check: () =>
      `${bench.megabytesIn('ours').toFixed(0)} MB stored against ${bench.megabytesIn('restic').toFixed(0)} MB`,
  }
}

async function vaultRestore(bench, home) {
  const {restore} = await withBothVaults(bench, home)
  const peer = bench.fresh('restic', 'restore', 'latest', '--target', bench.out('peer'))
  return {against: 'restic restore', ours: restore, peer, check: () => bench.assertRestored(home)}
}

const PLUCK = {files: {include: ['.env']}, directories: {include: ['.idea'], exclude: ['node_modules']}}
const FINDERS = {
  find: 'find . \\( -name node_modules -o -name .git \\) -prune -o -name .idea -prune -print0 -o -name .env -print0',
  fd: "fdfind -0 -HI -E node_modules -E .git --prune '^\\.(env|idea)$'",
}

function appConfig(bench, finder) {
  const pluckFrom = (home, name) =>
    bench.ours(home, {mappings: undefined, 'app-config': {from: '~/data', to: 'data', ...PLUCK}}, {name}).firstBackup
  const home = bench.home('projects', (data) => makeProjects(data, 200))
  const [whole, smallest] = [
    pluckFrom(home, 'ours'),
    pluckFrom(
      bench.home('project', (data) => makeProjects(data, 1)),
      'tiny',
    ),
  ]
  return {
    against: `${finder}, then cp`,
    async ours() {
      const [all, least] = [await whole(), await smallest()]
      return {...all, seconds: all.seconds - least.seconds}
    },
    peer: bench.fresh(
      'sh',
      '-c',
      `mkdir "$2" && cd "$1" && ${FINDERS[finder]} | xargs -0 cp -a --parents -t "$2"`,
      'sh',
      join(home, 'data'),
      bench.out('peer'),
    ),
  }
}

const REPOSITORIES = 100
const inEach = (command, ...folders) => ['sh', '-ec', `for each in "$1"/*; do ${command}; done`, 'sh', ...folders]

async function withRepositories(bench) {
  const remotes = join(bench.sources, 'repositories-remotes')
  const home = bench.home('repositories', (data) => {
    for (let index = 0; index < REPOSITORIES; index++)
      makeRepository(join(data, `project${index}`), join(remotes, 'Dropbox', `project${index}.git`))
    markSynced(join(remotes, 'Dropbox'))
  })
  const section = {from: '~/data', to: 'data', ...PLUCK, unpushed: true}
  const ours = bench.ours(home, {mappings: undefined, 'app-config': section})
  await ours.backup()
  return {home, remotes: join(remotes, 'Dropbox'), ...ours}
}

async function repositoriesUnchanged(bench) {
  const {home, backup} = await withRepositories(bench)
  const status = inEach('git -C "$each" --no-optional-locks status', join(home, 'data'))
  return {against: 'git status in each', atMost: 1.5, ours: backup, peer: () => bench.run(status)}
}

async function repositoriesRestore(bench) {
  const {remotes, restore} = await withRepositories(bench)
  const clone = inEach('git clone -q "file://$each" "$2/$(basename "$each")"', remotes, bench.out('peer'))
  return {against: 'git clone of each', atMost: 1.2, ours: () => restore('--repos'), peer: bench.fresh(...clone)}
}

async function b2WithLatency(bench) {
  const outfile = bench.out('b2-server.mjs')
  await build({
    entryPoints: [fileURLToPath(new URL('../test/support/b2-server.ts', import.meta.url))],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
  })
  const {startB2} = await import(outfile)
  const upload = (latencyMs) => async () => {
    const b2 = await startB2({latencyMs})
    return bench
      .ours(standard(bench), {destination: b2.destination()}, {env: b2.env})
      .firstBackup()
      .finally(() => b2.close())
  }
  return {against: 'no latency', atMost: 2, ours: upload(100), peer: upload(0)}
}

function startUp(bench, ours) {
  return {against: 'node -e 0', atMost: 3.5, runs: 21, ours, peer: () => bench.run([process.execPath, '-e', '0'])}
}

export const JOBS = {
  'mirror-first': (bench) => firstMirror(bench, standard(bench), {atMost: 0.9, mostMegabytes: 250}),
  'mirror-first-cp': (bench) =>
    firstMirror(bench, standard(bench), {
      against: 'cp -a',
      peer: bench.fresh('cp', '-a', join(standard(bench), 'data'), bench.out('peer')),
    }),
  'mirror-first-rclone': (bench) =>
    firstMirror(bench, standard(bench), {
      against: 'rclone copy',
      peer: bench.fresh('rclone', 'copy', join(standard(bench), 'data'), bench.out('peer')),
    }),
  'mirror-unchanged': (bench) => laterMirror(bench),
  'mirror-changed': (bench) => laterMirror(bench, changeOnePercent),
  'mirror-restore': async (bench) => ({...(await mirrorRestore(bench, standard(bench))), atMost: 1}),
  'vault-first': (bench) => ({...firstVault(bench, standard(bench)), atMost: 0.7}),
  'vault-unchanged': async (bench) => ({
    against: 'restic backup',
    atMost: 0.33,
    ours: (await withBothVaults(bench, standard(bench))).backup,
    peer: resticBackup(bench, standard(bench)),
  }),
  'vault-restore': async (bench) => ({...(await vaultRestore(bench, standard(bench))), atMost: 1}),
  'large-file': (bench) => firstMirror(bench, largeFile(bench, 2000), {atMost: 1.25}),
  'app-config': (bench) => ({...appConfig(bench, 'find'), atMost: 1}),
  'app-config-fd': (bench) => appConfig(bench, 'fd'),
  'repositories-unchanged': repositoriesUnchanged,
  'repositories-restore': repositoriesRestore,
  dotfiles(bench) {
    const files = Array.from({length: 20}, (_, index) => `.dotfile${index}`)
    const home = bench.home('dotfiles', (data) => files.map((file) => write(join(data, file), file.repeat(100))))
    const {firstBackup} = bench.ours(home, {mappings: [{from: '~/data', to: 'data', files}]})
    return startUp(bench, firstBackup)
  },
  help: (bench) => startUp(bench, () => bench.cli(['--help'])),
  'help-backup': (bench) => startUp(bench, () => bench.cli(['backup', '--help'])),
  'b2-latency': b2WithLatency,
}

/** The same step on ten times the files. */
function tenfold(kind, step) {
  return async (bench) => {
    const [large, small] = [500_000, 50_000].map((count) =>
      kind === 'vault'
        ? bench.vault(standard(bench, count), `v${count}`)
        : bench.ours(standard(bench, count), {}, {name: `m${count}`}),
    )
    if (step !== 'firstBackup') for (const side of [large, small]) await side.backup()
    return {against: '50,000 files', atMost: 11, mostMegabytes: 600, runs: 3, ours: large[step], peer: small[step]}
  }
}

const wide = (bench) => bench.home('wide', (data) => makeWideFolder(data, 200_000))
const deep = (bench) => bench.home('deep', (data) => makeDeepTree(data, 500))

/** These need about 15 GB of room for output, and much longer. */
export const SCALE_JOBS = {
  '500k-mirror-first': tenfold('mirror', 'firstBackup'),
  '500k-mirror-unchanged': tenfold('mirror', 'backup'),
  '500k-mirror-restore': tenfold('mirror', 'restore'),
  '500k-vault-first': tenfold('vault', 'firstBackup'),
  '500k-vault-unchanged': tenfold('vault', 'backup'),
  '500k-vault-restore': tenfold('vault', 'restore'),
  'wide-first': (bench) => firstMirror(bench, wide(bench), {runs: 3}),
  'wide-restore': async (bench) => ({...(await mirrorRestore(bench, wide(bench))), runs: 3}),
  'deep-first': (bench) => firstMirror(bench, deep(bench)),
  'deep-restore': (bench) => mirrorRestore(bench, deep(bench)),
}
