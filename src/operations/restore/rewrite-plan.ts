import type {FileEntry} from '../../manifest/entry.js'
import {withChanges} from '../../manifest/file-row.js'
import {lstatIfPresent, permissionsOf} from '../../system/disk.js'
import {sha256Of} from '../../system/ids.js'
import {type DeliveryOutcome, type Install, Receiver} from '../../system/receiver.js'
import {stateOf} from '../shared/journal/changes.js'
import {rewrittenText} from './rewritten-text.js'
import type {FolderStep, Part, RestorePlan, Step} from './step.js'

/** The restored text files that mention an old home directory, each once. */
export function mentionsOf(steps: readonly Step[]): Step[] {
  const seen = new Set<string>()
  return steps
    .filter((step) => step.mayMentionHome && !step.failed && rewrittenText(step.target, step.part.oldHomes))
    .filter(({target}) => !seen.has(target) && seen.add(target))
}

function deliverRewritten(
  entry: FileEntry,
  install: Install | undefined,
  oldHomes: readonly string[],
): DeliveryOutcome {
  const text = install && rewrittenText(install.target, oldHomes)
  return new Receiver({sha256: entry.sha256, install}).takeWhole(text ?? Buffer.alloc(0))
}

/** A second plan, which replaces each of these files with its own rewritten text. */
export function planRewrites(mentions: readonly Step[]): RestorePlan {
  const parts = new Map<Part, Part>()
  const folders = new Map<FolderStep, FolderStep>()
  // One time for all, so that the names of one file stay linked.
  const mtime = Date.now() * 1000
  const leaves = mentions.flatMap((step): Step[] => {
    const {target} = step
    const {run, backup, oldHomes} = step.part
    const text = rewrittenText(target, oldHomes)
    const [stats, folderStats] = [target, step.parent?.target ?? ''].map(lstatIfPresent)
    if (!text || !stats || !folderStats || !step.parent) return []
    const part = parts.get(step.part) ?? {
      run,
      oldHomes: [],
      backup: {
        manifest: backup.manifest,
        contents: (entry) => backup.contents(entry),
        deliver: async (files, _work, installAt) =>
          files.map((each, index) => deliverRewritten(each, installAt?.(index), oldHomes)),
      },
    }
    const folderState = stateOf(step.parent.target, folderStats) as FolderStep['after']
    const parent = folders.get(step.parent) ?? {
      ...step.parent,
      action: 'same',
      before: folderState,
      after: folderState,
      parent: undefined,
    }
    parts.set(step.part, part)
    folders.set(step.parent, parent)
    const entry = withChanges(step.entry as FileEntry, {
      mode: permissionsOf(stats),
      size: text.length,
      sha256: sha256Of(text),
      mtime,
    })
    const after = {type: 'file', mode: entry.mode, mtime: entry.mtime, sha256: entry.sha256} as const
    return [{part, entry, target, action: 'replace', before: stateOf(target, stats), after, parent}]
  })
  return {folders: [...folders.values()], leaves}
}
