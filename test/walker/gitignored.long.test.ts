import {test} from 'vitest'
import {agreesWithGit} from '../support/git-trees.js'
import {makeWorld} from '../support/world.js'

test.for([
  {seed: 1, numRuns: 30},
  {seed: 2, numRuns: 1000},
])('gitignored agrees with git on $numRuns generated repositories', (parameters) =>
  agreesWithGit(makeWorld(), parameters),
)
