export const WHOLE = 'whole'

/** What is taken from a directory: all of it, or some children, each with what is taken from that. */
export type Selection = typeof WHOLE | Map<string, Selection>

/** Paths that repeat, or lie inside another of the list, are taken once. */
export function selectionOf(paths: readonly string[]): Selection {
  const top = new Map<string, Selection>()
  for (const path of paths) {
    const names = path.split('/')
    const last = names.pop() as string
    let level: Selection = top
    for (const name of names) {
      if (level === WHOLE) break
      const inner: Selection = level.get(name) ?? new Map()
      level.set(name, inner)
      level = inner
    }
    if (level !== WHOLE) level.set(last, WHOLE)
  }
  return top
}

/** What is taken from one child; undefined if the child is not taken. */
export function selectionIn(selection: Selection, name: string): Selection | undefined {
  return selection === WHOLE ? WHOLE : selection.get(name)
}
