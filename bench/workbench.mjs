// The folders, and the commands of each side, that the jobs are put together from.
import {execFileSync} from 'node:child_process'
import fs from 'node:fs'
import {join} from 'node:path'
import {fileURLToPath} from 'node:url'
import {generateIdentity} from 'age-encryption'
import {timed} from './measure.mjs'
import {write} from './trees.mjs'

const bin = fileURLToPath(new URL('../bin/run', import.meta.url))

export class Workbench {
  /** Inputs are made once under `sources`; all that is written goes under `output`, which is emptied for each job. */
  constructor(sources, output) {
    this.sources = sources
    this.output = output
  }

  /** A home whose ~/data `make` fills. */
  home(name, make) {
    const home = join(this.sources, name)
    if (!fs.existsSync(join(home, 'made'))) {
      make(join(home, 'data'))
      write(join(home, 'made'), '')
      execFileSync('sync')
    }
    return home
  }

  out(name) {
    return join(this.output, name)
  }

  clear(...names) {
    execFileSync('rm', ['-rf', ...names.map((name) => this.out(name))])
  }

  async reset() {
    this.clear('')
    write(this.out('key.txt'), await generateIdentity())
    fs.chmodSync(this.out('key.txt'), 0o600)
  }

  run(command, more = {}) {
    const env = {
      PATH: process.env.PATH,
      HOME: this.output,
      TMPDIR: this.output,
      RESTIC_PASSWORD: 'benchmark',
      RESTIC_REPOSITORY: this.out('restic'),
      RESTIC_CACHE_DIR: this.out('restic-cache'),
      RCLONE_CONFIG: '/dev/null',
      COMPUTER_REFRESH_KEY_FILE: this.out('key.txt'),
    }
    return timed(command, {...env, ...more})
  }

  cli(words, more) {
    return this.run([process.execPath, bin, ...words], more)
  }

  /** Our commands for one home and one label, which by default mirrors ~/data to `ours`. */
  ours(home, label = {}, {name = 'ours', env = {}} = {}) {
    const config = this.out(`${name}.yml`)
    write(
      config,
      JSON.stringify({main: {destination: this.out(name), mappings: [{from: '~/data', to: 'data'}], ...label}}),
    )
    const run = (command, more, ...flags) => this.cli([command, config, ...flags], {...env, ...more})
    const backup = () => run('backup', {HOME: home, XDG_STATE_HOME: this.out(`${name}-state`)})
    return {
      backup,
      firstBackup: () => {
        this.clear(name, `${name}-state`)
        return backup()
      },
      restore: (...flags) => {
        this.clear('new-home')
        fs.mkdirSync(this.out('new-home'))
        return run('restore', {HOME: this.out('new-home')}, ...flags)
      },
    }
  }

  vault(home, name = 'ours', label = {}) {
    return this.ours(home, {destination: {type: 'folder', path: this.out(name), encrypt: true}, ...label}, {name})
  }

  /** A peer's command that writes to `peer`, starting from nothing each time. */
  fresh(...command) {
    return () => {
      this.clear('peer')
      return this.run(command)
    }
  }

  rsyncCommand(home) {
    return ['rsync', '-a', join(home, 'data/'), this.out('peer')]
  }

  async initRestic() {
    this.clear('restic', 'restic-cache')
    await this.run(['restic', 'init'])
  }

  megabytesIn(name) {
    return Number.parseInt(execFileSync('du', ['-sb', this.out(name)], {encoding: 'utf8'}), 10) / 1e6
  }

  /** A timing means nothing if the result is wrong. */
  assertRestored(home) {
    const differences = execFileSync('rsync', ['-anicO', '--delete', join(home, 'data/'), this.out('new-home/data')], {
      encoding: 'utf8',
    })
    if (differences) throw new Error(`The restored tree differs:\n${differences.slice(0, 2000)}`)
  }
}
