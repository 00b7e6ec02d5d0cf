// Each job gives two measurements to alternate, what the second is, and the most that their ratio may be.
import fs from 'node:fs'
import {dirname, join} from 'node:path'
import {fileURLToPath} from 'node:url'
import {build} from 'esbuild'
import {
  makeLargeFile,
  makeMedia,
  makeProjects,
  makeRealisticHome,
  makeRepository,
  makeStandardTree,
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

async function laterMirror(bench, home, change) {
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
  return {against: 'rsync -a', ours: after(backup), peer: after(rsync)}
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
const FIND =
  'find . \\( -name node_modules -o -name .git \\) -prune -o -name .idea -prune -print0 -o -name .env -print0'

function appConfig(bench) {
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
    against: 'find, then cp',
    async ours() {
      const [all, least] = [await whole(), await smallest()]
      return {...all, seconds: all.seconds - least.seconds}
    },
    peer: bench.fresh(
      'sh',
      '-c',
      `mkdir "$2" && cd "$1" && ${FIND} | xargs -0 cp -a --parents -t "$2"`,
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

const media = (bench) => bench.home('media', makeMedia)

/** Both sides are measured in the megabytes that the second backup adds. */
function oneByteInserted(bench) {
  const home = largeFile(bench, 500)
  const edited = bench.out('edited')
  const growth = (folder, start, backup) => async () => {
    bench.clear('edited')
    fs.cpSync(home, edited, {recursive: true})
    await start()
    const before = bench.megabytesIn(folder)
    const content = fs.readFileSync(join(home, 'data/large.bin'))
    fs.writeFileSync(join(edited, 'data/large.bin'), content.subarray(0, 1000))
    for (const rest of ['+', content.subarray(1000)]) fs.appendFileSync(join(edited, 'data/large.bin'), rest)
    return {...(await backup()), added: bench.megabytesIn(folder) - before}
  }
  const [{firstBackup, backup}, restic] = [bench.vault(edited), resticBackup(bench, edited)]
  return {
    against: 'restic backup',
    runs: 3,
    mostAdded: 8,
    ours: growth('ours', firstBackup, backup),
    peer: growth('restic', () => bench.initRestic().then(restic), restic),
  }
}

function realistic(bench) {
  const remotes = join(bench.sources, 'realistic-remotes/Dropbox')
  return bench.home('realistic', (data) => makeRealisticHome(dirname(data), remotes))
}

const resticHome = (home) => ['restic', 'backup', home, '--exclude=node_modules', '--exclude=.cache']

/** An everyday backup of a whole home to a vault, under the rule that `init` writes, after work on twenty files. */
async function homeChanged(bench) {
  const home = realistic(bench)
  const label = {mappings: [{from: '~', to: 'home'}], rules: [{rebuildable: true, action: 'exclude'}]}
  const {backup} = bench.vault(home, 'ours', label)
  const restic = () => bench.run(resticHome(home))
  await backup()
  await bench.initRestic().then(restic)
  const afterWork = (copy) => async () => {
    await copy()
    for (let index = 0; index < 10_000; index += 500)
      fs.appendFileSync(join(home, 'Documents', standardPath(index)), '+')
    return copy()
  }
  return {against: 'restic backup', ours: afterWork(backup), peer: afterWork(restic), runs: 3}
}

/** `init`, `backup`, `audit` and `restore --all`, as on moving day. */
function wholeMove(bench) {
  const home = realistic(bench)
  const [config, destination, next] = ['refresh.yml', 'Dropbox/laptop', 'new-home'].map((name) => bench.out(name))
  // `audit` wants the key to be off this machine.
  const key = bench.out('Dropbox/key.txt')
  const steps = {}
  const inTurn = async (commands) => {
    const all = []
    for (const [name, command] of Object.entries(commands)) {
      all.push(await command())
      steps[name] = all.at(-1).seconds
    }
    return {
      seconds: all.reduce((sum, {seconds}) => sum + seconds, 0),
      megabytes: Math.max(...all.map(({megabytes}) => megabytes)),
    }
  }
  const onOld =
    (...words) =>
    () =>
      bench.cli(words, {HOME: home, XDG_STATE_HOME: bench.out('old-state'), COMPUTER_REFRESH_KEY_FILE: key})
  return {
    against: 'restic backup, check --read-data, restore',
    runs: 3,
    ours() {
      bench.clear('refresh.yml', 'Dropbox', 'new-home', 'old-state')
      markSynced(bench.out('Dropbox'))
      fs.copyFileSync(bench.out('key.txt'), key)
      fs.mkdirSync(next)
      return inTurn({
        init: onOld('init', config, '--yes', '--destination', destination),
        backup: onOld('backup', config),
        audit: onOld('audit', config),
        restore: () => bench.cli(['restore', config, '--all'], {HOME: next}),
      })
    },
    async peer() {
      await bench.initRestic()
      bench.clear('peer')
      const restic =
        (...words) =>
        () =>
          bench.run(['restic', ...words])
      return inTurn({
        'restic backup': () => bench.run(resticHome(home)),
        'restic check': restic('check', '--read-data'),
        'restic restore': restic('restore', 'latest', '--target', bench.out('peer')),
      })
    },
    check: () =>
      Object.entries(steps)
        .map(([name, seconds]) => `${name} ${seconds.toFixed(1)} s`)
        .join(', '),
  }
}

const vaultUnchanged = async (bench, home) => ({
  against: 'restic backup',
  ours: (await withBothVaults(bench, home)).backup,
  peer: resticBackup(bench, home),
})

export const JOBS = {
  'mirror-first': (bench) => firstMirror(bench, standard(bench), {atMost: 0.9}),
  'mirror-unchanged': async (bench) => ({...(await laterMirror(bench, standard(bench))), atMost: 0.9}),
  'mirror-changed': async (bench) => ({...(await laterMirror(bench, standard(bench), changeOnePercent)), atMost: 1.3}),
  'mirror-restore': async (bench) => ({...(await mirrorRestore(bench, standard(bench))), atMost: 1}),
  'vault-first': (bench) => ({...firstVault(bench, standard(bench)), atMost: 0.7}),
  'vault-unchanged': async (bench) => ({...(await vaultUnchanged(bench, standard(bench))), atMost: 0.25}),
  'vault-restore': async (bench) => ({...(await vaultRestore(bench, standard(bench))), atMost: 0.8}),
  'vault-media': (bench) => ({...firstVault(bench, media(bench)), atMost: 0.9, runs: 3}),
  'vault-media-restore': async (bench) => ({...(await vaultRestore(bench, media(bench))), atMost: 1, runs: 3}),
  'vault-insertion': oneByteInserted,
  'large-file': (bench) => firstMirror(bench, largeFile(bench, 2000), {atMost: 1.25, runs: 3}),
  'app-config': (bench) => ({...appConfig(bench), atMost: 1}),
  'repositories-unchanged': repositoriesUnchanged,
  'repositories-restore': repositoriesRestore,
  'home-changed': homeChanged,
  'whole-move': wholeMove,
  dotfiles(bench) {
    const files = Array.from({length: 20}, (_, index) => `.dotfile${index}`)
    const home = bench.home('dotfiles', (data) => files.map((file) => write(join(data, file), file.repeat(100))))
    const {firstBackup} = bench.ours(home, {mappings: [{from: '~/data', to: 'data', files}]})
    return startUp(bench, firstBackup)
  },
  help: (bench) => startUp(bench, () => bench.cli(['--help'])),
  'b2-latency': b2WithLatency,
}

const atScale = (job, atMost) => async (bench) => ({
  ...(await job(bench, standard(bench, 500_000))),
  atMost,
  mostMegabytes: 350,
  runs: 3,
})

/** These need about 15 GB of room for output, and much longer. */
export const SCALE_JOBS = {
  '500k-mirror-first': atScale(firstMirror),
  '500k-mirror-unchanged': atScale(laterMirror),
  '500k-mirror-restore': atScale(mirrorRestore),
  '500k-vault-first': atScale(firstVault, 0.7),
  '500k-vault-unchanged': atScale(vaultUnchanged),
  '500k-vault-restore': atScale(vaultRestore),
}
