import fc from 'fast-check'
import {test} from 'vitest'
import {checkMove, generatedMove} from '../support/generated-homes.js'

// To try other homes: MOVES_SEED=7 MOVES=200 npx vitest run --project long safe-to-wipe
const moves = fc.sample(generatedMove, {
  seed: Number(process.env.MOVES_SEED ?? 1),
  numRuns: Number(process.env.MOVES ?? 40),
})

test.each(moves.map((move, number) => [number, JSON.stringify(move), move]))(
  'safe means that every file comes back: %i %s',
  (_number, _text, move) => checkMove(move),
)
