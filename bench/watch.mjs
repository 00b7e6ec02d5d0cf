// What `watch` costs: memory and CPU while idle, and memory over many runs. Linux only, as it reads /proc.
// Usage, after `npm run build`: node bench/watch.mjs [RUNS] [IDLE_SECONDS]
import {execFileSync, spawn} from 'node:child_process'
import {once} from 'node:events'
import fs from 'node:fs'
import {tmpdir} from 'node:os'
import {join} from 'node:path'
import {createInterface} from 'node:readline'
import {setTimeout as sleep} from 'node:timers/promises'
import {fileURLToPath} from 'node:url'

const [runs = 200, idleSeconds = 60] = process.argv.slice(2).map(Number)
const FOLDERS = 2000
const bin = fileURLToPath(new URL('../bin/run', import.meta.url))
const home = fs.mkdtempSync(join(tmpdir(), 'refresh-bench-watch-'))
const ticksPerSecond = Number(execFileSync('getconf', ['CLK_TCK']))

const megabytesOf = (pid) => (/VmRSS:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1] * 1024) / 1e6

/** With the jobs that have ended. */
function cpuSecondsOf(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ')
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / ticksPerSecond
}

async function watching(name, from, schedule, measure) {
  const file = join(home, `${name}.yml`)
  fs.writeFileSync(
    file,
    JSON.stringify({[name]: {destination: `~/${name}`, schedule, mappings: [{from, to: 'files'}]}}),
  )
  const env = {PATH: process.env.PATH, HOME: home}
  const child = spawn(process.execPath, [bin, 'watch', file, '--now', '--json'], {env, stdio: ['ignore', 'pipe', 2]})
  const closed = once(child, 'close')
  const lines = createInterface({input: child.stdout})[Symbol.asyncIterator]()
  const nextBackup = async () => {
    const {value, done} = await lines.next()
    if (done) throw new Error('watch ended')
    const {event, error} = JSON.parse(value)
    if (error) throw new Error(error.message)
    if (event !== 'backup') await nextBackup()
  }
  try {
    await measure(child.pid, nextBackup)
  } finally {
    child.kill('SIGTERM')
    await closed
  }
}

const idle = (what) => async (pid, nextBackup) => {
  await nextBackup()
  // Past the second look that follows new watches.
  await sleep(15_000)
  const before = cpuSecondsOf(pid)
  await sleep(idleSeconds * 1000)
  const percent = ((cpuSecondsOf(pid) - before) / idleSeconds) * 100
  console.log(
    `idle, ${what}: ${megabytesOf(pid).toFixed(0)} MB, ${percent.toFixed(2)}% of a core over ${idleSeconds} s`,
  )
}

async function manyRuns(pid, nextBackup) {
  const samples = []
  for (let run = 1; run <= runs; run++) {
    fs.writeFileSync(join(home, 'tree/0/file'), String(run))
    await nextBackup()
    if (run === 1 || run % Math.ceil(runs / 5) === 0) samples.push(`${run}: ${megabytesOf(pid).toFixed(1)} MB`)
  }
  console.log(`memory after run ${samples.join(', ')}`)
}

try {
  for (let folder = 0; folder < FOLDERS; folder++) {
    fs.mkdirSync(join(home, `tree/${folder}`), {recursive: true})
    fs.writeFileSync(join(home, `tree/${folder}/file`), String(folder))
  }
  await Promise.all([
    watching('daily', '~/tree', {daily: ['01:00']}, idle('daily')),
    watching('continuous', '~/tree', {continuous: true}, idle(`continuous on ${FOLDERS} folders`)),
  ])
  await watching('often', '~/tree/0', {every: '1s'}, manyRuns)
} finally {
  fs.rmSync(home, {recursive: true, force: true})
}
