import {spawn} from 'node:child_process'
import fs from 'node:fs'
import {join} from 'node:path'

function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2
}

/** Runs a whole process, which must succeed, and gives its wall time in seconds and peak memory in MB. */
export async function timed(command, env) {
  const report = join(env.TMPDIR, 'peak-memory')
  const started = performance.now()
  const child = spawn('time', ['-f', '%M', '-o', report, ...command], {
    env,
    cwd: env.TMPDIR,
    stdio: ['ignore', 'ignore', 'pipe'],
  })
  const errors = child.stderr.toArray()
  const status = await new Promise((resolve, reject) => child.on('exit', resolve).on('error', reject))
  const seconds = (performance.now() - started) / 1000
  if (status !== 0) throw new Error(`${command.join(' ')} exited ${status}:\n${(await errors).join('')}`)
  return {seconds, megabytes: (Number(fs.readFileSync(report, 'utf8')) * 1024) / 1e6}
}

/** Alternates two measurements, swapping which goes first, after one pair that only warms the caches. */
export async function paired(ours, peer, runs) {
  const pairs = []
  for (let run = 0; run <= runs; run++) {
    const pair = {}
    for (const [side, measure] of run % 2 ? Object.entries({ours, peer}) : Object.entries({peer, ours}))
      pair[side] = await measure()
    if (run > 0) pairs.push(pair)
  }
  const side = (name) => ({
    seconds: median(pairs.map((pair) => pair[name].seconds)),
    megabytes: Math.max(...pairs.map((pair) => pair[name].megabytes)),
    added: median(pairs.map((pair) => pair[name].added)),
  })
  return {
    ours: side('ours'),
    peer: side('peer'),
    ratio: median(pairs.map((pair) => pair.ours.seconds / pair.peer.seconds)),
  }
}
