// Where several labels hold one path: which version is restored, and which next if that copy turns out to be bad.
import type {Entry} from '../../manifest/entry.js'
import type {Notice} from '../../system/notice.js'
import {baseName} from '../../system/paths.js'
import type {Part, PassedOver, Step} from './step.js'

function contentOf({after}: Step): string | undefined {
  return after?.type === 'file' ? after.sha256 : after?.type === 'symlink' ? `link ${after.target}` : after?.type
}

/** A backup that did not read them has no say. */
const differInAttributes = (a: Step, b: Step): boolean =>
  a.entry?.attributes !== b.entry?.attributes && [a, b].every(({part}) => part.backup.manifest.header.attributesRead)

const isSameFile = (a: Entry, b: Entry | undefined): boolean =>
  a.type === 'file' && b?.type === 'file' && a.sha256 === b.sha256

function remove<T>(list: T[] | undefined, isIt: (item: T) => boolean): void {
  const index = list?.findLastIndex(isIt) ?? -1
  if (index >= 0) list?.splice(index, 1)
}

type Copy = Pick<Step, 'part' | 'entry'>

/** Whether one machine saved `earlier` and then `later`, which no clock is needed to tell. */
export function isLaterBackup(later: Copy, earlier: Copy): boolean {
  const {follows = [], unsaved = []} = later.part.backup.manifest.header
  const token = earlier.part.backup.manifest.header.lineage?.[0] ?? ''
  return follows.includes(token) && unsaved.length === 0 && !later.entry?.inherited && !earlier.entry?.inherited
}

function isLater(a: Copy, b: Copy): boolean {
  return isLaterBackup(a, b) || (!isLaterBackup(b, a) && (a.entry?.mtime ?? 0) > (b.entry?.mtime ?? 0))
}

/** The planned step becomes that of the later version, and the other is passed over. */
export function settleBetweenLabels(planned: Step, second: Step): void {
  const differ = contentOf(planned) !== contentOf(second) || differInAttributes(planned, second)
  const secondWins = differ && isLater(second, planned)
  const {part, entry} = secondWins ? planned : second
  if (secondWins)
    Object.assign(planned, {
      name: baseName(second.target),
      part: second.part,
      entry: second.entry,
      action: second.action,
    })
  const message = `"${planned.part.run.label.name}" has a later version, which is the one restored`
  const notice: Notice | undefined = differ ? {level: 'warning', path: planned.target, message} : undefined
  if (notice) part.run.notify(notice)
  if (!entry) return
  part.restoredByOthers?.push({entry, by: planned})
  if (entry.type === 'file') planned.passedOver = [...(planned.passedOver ?? []), {part, entry, notice}]
}

/** A step whose own copy could not be had, and which tries those of the other labels in turn. */
export class Fallback {
  readonly #part: Part
  readonly #entry: Entry
  readonly #others: PassedOver[]

  constructor(
    private readonly step: Step,
    readonly reason: string,
    readonly fix: string | undefined,
  ) {
    this.#part = step.part
    this.#entry = step.entry as Entry
    const sameness = ({entry}: PassedOver): number => Number(isSameFile(entry, this.#entry))
    this.#others = (step.passedOver ?? []).toSorted(
      (a, b) => sameness(b) - sameness(a) || b.entry.mtime - a.entry.mtime,
    )
    for (const {part, notice} of this.#others) if (notice) remove(part.run.outcome.notices, (each) => each === notice)
  }

  /** Makes the step that of the next best copy. If none is left, it becomes what it was, and this gives false. */
  tryNext(): boolean {
    const {step} = this
    let next = this.#others.shift()
    while (next?.part.run.outcome.error) next = this.#others.shift()
    const {part, entry} = next ?? {part: this.#part, entry: this.#entry}
    step.part.restoredByOthers?.push({entry: step.entry as Entry, by: step})
    remove(part.restoredByOthers, (each) => each.entry === entry)
    Object.assign(step, {name: baseName(step.target), part, entry})
    return next !== undefined
  }

  /** Says, under the label with the bad copy, what was restored in its place. */
  report(): void {
    const {target: path, part, entry} = this.step
    const other = `"${part.run.label.name}"`
    this.#part.run.notify(
      isSameFile(this.#entry, entry)
        ? {level: 'warning', path, message: `${this.reason}, so the same file was restored from ${other}`}
        : {
            level: 'problem',
            path,
            message: `${this.reason}, so an older version was restored from ${other}`,
            fix: this.fix,
          },
    )
  }
}
