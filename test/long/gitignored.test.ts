import {test} from 'vitest'
import {agreesWithGit} from '../support/git-trees.js'
import {makeWorld} from '../support/world.js'

test('gitignored agrees with git on 1,000 generated repositories', () =>
  agreesWithGit(makeWorld(), {seed: 2, numRuns: 1000}))
