export type InTurn = <T>(work: () => Promise<T>) => Promise<T>

/** Gives a function whose calls run one after another, whether or not the one before has failed. */
export function takingTurns(): InTurn {
  let last: Promise<unknown> = Promise.resolve()
  return (work) => {
    const done = last.then(work)
    last = done.catch(() => {})
    return done
  }
}
