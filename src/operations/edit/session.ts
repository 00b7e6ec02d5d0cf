import {structuredPatch} from 'diff'
import {Draft} from '../../config/edit/draft.js'
import {linesOf} from '../../config/text.js'
import type {Label} from '../../config/types.js'
import {realPath} from '../../system/disk.js'
import {UsageError} from '../../system/errors.js'
import {acquireLock} from '../../system/lock.js'
import type {Notice} from '../../system/notice.js'
import {stateKey, statePath} from '../../system/state.js'
import {isConfigCopy} from '../shared/config-copy.js'
import {selectLabels} from '../shared/run.js'
import type {NameCheck} from '../shared/unmatched/name-check.js'
import {type Target, targetOf} from './target.js'

export interface EditOptions {
  labels?: readonly string[]
  /** For `add`: only an encrypted label will do, and one is made if there is none. */
  encrypt?: boolean
  signal?: AbortSignal
}

export interface EditResult {
  exitCode: number
  file: string
  changed: boolean
  /** What was done for each path, or why there was nothing to do. */
  outcomes: string[]
  /** A removed line has its old number, an added line its new one. */
  lines: {change: 'added' | 'removed'; line: number; text: string}[]
  /** How many files `add` or `exclude` moved into or out of the backup. */
  moved?: {direction: 'in' | 'out'; files: number}
  notices: Notice[]
}

/** One run of an editing command: the draft of the YAML file, and what there is to say about it. */
export class EditSession {
  readonly notices: Notice[] = []
  /** What they have said is remembered once the file is written. */
  readonly nameChecks: NameCheck[] = []
  moved: EditResult['moved']

  constructor(
    readonly draft: Draft,
    readonly options: EditOptions,
  ) {}

  /** The chosen labels, as they are after the edits so far. */
  get labels(): Label[] {
    return selectLabels(this.draft.config, this.options.labels)
  }

  label(name: string): Label {
    return selectLabels(this.draft.config, [name])[0] as Label
  }

  /** `file:line`, for messages. */
  placeOf({line}: {line: number}): string {
    return `${this.draft.file}:${line}`
  }
}

export function quotedNames(labels: readonly {name: string}[]): string {
  return [...new Set(labels.map(({name}) => `"${name}"`))].join(', ')
}

function changedLines(before: string, after: string): EditResult['lines'] {
  const normal = (text: string): string => `${linesOf(text).join('\n')}\n`
  const {hunks} = structuredPatch('', '', normal(before), normal(after), '', '', {context: 0})
  return hunks.flatMap(({oldStart, oldLines, newStart, lines}) =>
    lines.map((text, index) =>
      index < oldLines
        ? {change: 'removed' as const, line: oldStart + index, text: text.slice(1)}
        : {change: 'added' as const, line: newStart + index - oldLines, text: text.slice(1)},
    ),
  )
}

/** Makes `edit` for each path, and writes the file once: if one path is refused, nothing changes. */
export async function editConfig(
  file: string,
  paths: readonly string[],
  options: EditOptions,
  edit: (session: EditSession, target: Target) => Promise<string>,
): Promise<EditResult> {
  if (isConfigCopy(file)) {
    throw new UsageError(`${file} is a copy that every backup writes anew, so an edit to it would not last.`, [
      'Edit the original, which its first line names. Or delete that line, to make this file your own.',
    ])
  }
  const lock = await acquireLock(statePath('edits', stateKey(realPath(file))), file)
  try {
    const draft = await Draft.open(file)
    const session = new EditSession(draft, options)
    const outcomes: string[] = []
    for (const path of paths) outcomes.push(await edit(session, targetOf(path, draft.config)))
    options.signal?.throwIfAborted()
    draft.save()
    for (const names of session.nameChecks) names.remember()
    const {moved, notices} = session
    const lines = changedLines(draft.original.text, draft.text)
    return {exitCode: 0, file: draft.config.file, changed: lines.length > 0, outcomes, lines, moved, notices}
  } finally {
    await lock.release()
  }
}
