import fs from 'node:fs'
import {synced} from './audit.js'
import {exec} from './needs.js'
import {writeTree} from './tree.js'
import {makeWorld} from './world.js'

const IDENTITY = {
  GIT_AUTHOR_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.invalid',
  GIT_COMMITTER_NAME: 'Test',
  GIT_COMMITTER_EMAIL: 'test@example.invalid',
}

const SETTINGS = ['protocol.file.allow=always', 'init.defaultBranch=main', 'diff.autoRefreshIndex=false']

/** A git repository that a test drives. Commands run with the machine's home. */
class TestRepository {
  constructor(
    readonly machine,
    readonly root: string,
  ) {}

  git(...args) {
    const settings = SETTINGS.flatMap((setting) => ['-c', setting])
    return exec('git', ['--no-optional-locks', ...settings, ...args], {
      cwd: this.root,
      env: {...this.machine.env, ...IDENTITY},
    })
  }

  write(tree) {
    writeTree(this.root, tree)
    return this
  }

  commit(message, tree = {[`${message}.txt`]: message}) {
    this.write(tree)
    this.git('add', '--all')
    this.git('commit', '--quiet', '--message', message)
    return this
  }

  /** All that a restore must bring back, as git reports it. */
  state() {
    return {
      remotes: this.git('remote', '-v'),
      refs: this.git(
        'for-each-ref',
        '--format=%(refname) %(objectname) %(upstream)',
        'refs/heads',
        'refs/tags',
        'refs/notes',
      ),
      status: this.git('status', '--porcelain=v2', '--branch', '--untracked-files=all'),
      stashes: this.git('stash', 'list', '--format=%H %gs'),
      staged: this.git('diff', '--cached', '--binary'),
      unstaged: this.git('diff', '--binary'),
    }
  }
}

export function repositoryAt(machine, path) {
  return new TestRepository(machine, machine.path(path))
}

export function initRepository(machine, path, ...flags) {
  fs.mkdirSync(machine.path(path), {recursive: true})
  const repository = repositoryAt(machine, path)
  repository.git('init', '--quiet', ...flags)
  return repository
}

/** A repository with one commit, pushed to a bare one in a synced folder outside the home, at `<world>/remotes/<its name>.git`. */
export function pushedRepository(machine, path, tree = {'README.md': 'hello\n'}) {
  const remote = machine.world.path('remotes', `${path.split('/').at(-1)}.git`)
  machine.world.write(synced('remotes'))
  const repository = initRepository(machine, path).commit('first', tree)
  repository.git('init', '--quiet', '--bare', remote)
  repository.git('remote', 'add', 'origin', remote)
  repository.git('push', '--quiet', '--set-upstream', 'origin', 'main')
  return repository
}

export const RESTORE = ['restore', 'refresh.yml', '--repos']

export function setUp(unpushed) {
  const world = makeWorld()
  const files = {include: ['.env']}
  world.config({code: {destination: './backup', 'app-config': {from: '~/src', to: 'projects', files, unpushed}}})
  return {world, old: world.machine('old'), fresh: world.machine('new')}
}
