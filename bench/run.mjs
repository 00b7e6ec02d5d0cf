// npm run bench -- [JOB...] [--scale] [--runs N] [--sources DIR] [--output DIR]. docs/performance.md has the method.
import fs from 'node:fs'
import {availableParallelism, cpus, tmpdir} from 'node:os'
import {join} from 'node:path'
import {parseArgs} from 'node:util'
import {JOBS, SCALE_JOBS} from './jobs.mjs'
import {paired} from './measure.mjs'
import {Workbench} from './workbench.mjs'

const text = {type: 'string'}
const {values, positionals} = parseArgs({
  allowPositionals: true,
  options: {scale: {type: 'boolean'}, runs: text, sources: text, output: text},
})
const jobs = {...JOBS, ...SCALE_JOBS}
const names = positionals.length > 0 ? positionals : Object.keys(values.scale ? SCALE_JOBS : JOBS)
const isInstalled = (program) => process.env.PATH.split(':').some((folder) => fs.existsSync(join(folder, program)))

if (names.some((name) => !jobs[name]) || !['time', 'rsync'].every(isInstalled)) {
  console.error(`Needs GNU time and rsync, and for some jobs restic or git.\nJobs: ${Object.keys(jobs).join(', ')}`)
  process.exit(2)
}

const sources = values.sources ?? fs.mkdtempSync(join(tmpdir(), 'refresh-bench-'))
const output = fs.mkdtempSync(
  join(values.output ?? (fs.existsSync('/dev/shm') ? '/dev/shm' : tmpdir()), 'refresh-bench-'),
)
const bench = new Workbench(sources, output)
const peerOf = (name) => (/vault|move/.test(name) ? 'restic' : 'rsync')
const figures = ({seconds, megabytes, added}) =>
  `${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB${added ? `, adds ${added.toFixed(1)} MB` : ''}`

console.log(
  `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}, from ${sources} to ${output}\n`,
)
console.log('| job | ours | against | theirs | ratio | at most | |\n|---|---|---|---|---|---|---|')
try {
  for (const name of names) {
    if (!isInstalled(peerOf(name))) {
      console.log(`| ${name} | skipped: ${peerOf(name)} is not installed |`)
      continue
    }
    await bench.reset()
    const job = await jobs[name](bench)
    const {ours, peer, ratio} = await paired(job.ours, job.peer, Number(values.runs ?? job.runs ?? 5))
    const missed = [
      ratio > job.atMost && 'OVER the ratio',
      ours.added > job.mostAdded && `OVER ${job.mostAdded} MB added`,
      ours.megabytes > job.mostMegabytes && `OVER ${job.mostMegabytes} MB`,
    ]
    const remarks = [job.check?.(), ...missed].filter(Boolean).join('; ')
    console.log(
      `| ${name} | ${figures(ours)} | ${job.against} | ${figures(peer)} | ${ratio.toFixed(2)} | ${job.atMost ?? ''} | ${remarks} |`,
    )
    if (missed.some(Boolean)) process.exitCode = 3
  }
} finally {
  bench.clear('')
  if (!values.sources) fs.rmSync(sources, {recursive: true})
}
