// `audit --review`: one round of deciding, after which the YAML file is edited, backed up and audited again.

import type {Finding} from '../sections/finding.js'
import type {AuditResult} from './audit/audit.js'
import {audit} from './audit/audit.js'
import type {BackupResult} from './backup/backup.js'
import {backup} from './backup/backup.js'
import {add} from './edit/add.js'
import {ignore} from './edit/ignore.js'
import type {EditResult} from './edit/session.js'
import {editConfig} from './edit/session.js'
import type {RunOptions} from './shared/run.js'

export type Decision = 'save' | 'letGo' | 'later'

export interface ReviewOptions extends RunOptions {
  /** Answers with one decision for each finding. */
  decide(findings: readonly Finding[]): Promise<Decision[]>
}

export interface ReviewResult extends AuditResult {
  edits: EditResult[]
  /** Absent if there was nothing that a backup could settle. */
  backup?: BackupResult
}

export async function review(file: string, options: ReviewOptions): Promise<ReviewResult> {
  const before = await audit(file, options)
  const open = before.findings.filter(({paths}) => paths)
  const decisions = open.length > 0 ? await options.decide(open) : []
  const edits: EditResult[] = []
  const apply = async (edit: typeof add, chosen: readonly Finding[], encrypt = false): Promise<void> => {
    const paths = chosen.flatMap((finding) => finding.paths ?? [])
    if (paths.length > 0) edits.push(await editConfig(file, paths, {signal: options.signal, encrypt}, edit))
  }
  const decided = (decision: Decision): Finding[] => open.filter((_, index) => decisions[index] === decision)
  // What is let go comes first, so that a link that is saved does not take it along.
  await apply(ignore, decided('letGo'))
  await apply(
    add,
    decided('save').filter(({secret}) => secret),
    true,
  )
  await apply(
    add,
    decided('save').filter(({secret}) => !secret),
  )

  const needsBackup =
    decided('save').length > 0 || before.findings.some(({fix}) => fix.startsWith('computer-refresh backup '))
  const saved = needsBackup ? await backup(file, options) : undefined
  return {...(needsBackup || edits.length > 0 ? await audit(file, options) : before), edits, backup: saved}
}
