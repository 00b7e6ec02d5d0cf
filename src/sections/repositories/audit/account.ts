// Which of the files that no label copies a clone and the records would give back.

import {dirname} from 'node:path'
import {syncedFolderOf} from '../../../catalogue/synced-folders.js'
import {eachAtOnce} from '../../../destinations/each-at-once.js'
import {realPath} from '../../../system/disk.js'
import {errorCode, reasonOf} from '../../../system/errors.js'
import {homeDirectory, isWithin} from '../../../system/paths.js'
import type {Finding} from '../../finding.js'
import {adding} from '../../finding.js'
import type {AuditContext, Coverage} from '../../section.js'
import {filesIn} from '../git/files-in.js'
import {rewrittenPrefixes} from '../git/git-config.js'
import {NOT_A_REPOSITORY} from '../git/repository.js'
import {wholeOf} from './fixes.js'
import {foldersOf, type RepositoryFolders} from './folders.js'
import {recordingsOf} from './records.js'
import {RepositoryAudit} from './repository-audit.js'

const AT_ONCE = 4

/** For a git folder that the walk of the home did not come to. */
function openOutside(folder: string, context: AuditContext): string[] {
  if (context.isLetGo(folder) || syncedFolderOf(folder)) return []
  try {
    return filesIn(folder).filter((path) => !context.takes(path))
  } catch {
    // Git will not be able to read it either, and that is reported.
    return []
  }
}

/** Each folder is its nearest repository's. A git folder that several share is the main work tree's, or the first's. */
function ownersOf(all: readonly RepositoryFolders[]): Map<string, RepositoryFolders> {
  const owners = new Map<string, RepositoryFolders>()
  for (const folders of all) owners.set(folders.workTree, folders).set(folders.gitDirectory, folders)
  for (const folders of all) if (!owners.has(folders.commonDirectory)) owners.set(folders.commonDirectory, folders)
  return owners
}

function openFilesOf(
  owners: ReadonlyMap<string, RepositoryFolders>,
  context: AuditContext,
): Map<RepositoryFolders, string[]> {
  const ownerOf = (path: string): RepositoryFolders | undefined =>
    owners.get(path) ?? (dirname(path) === path ? undefined : ownerOf(dirname(path)))
  const open = new Map<RepositoryFolders, string[]>()
  const walked = [homeDirectory(), ...context.workTrees]
  for (const folder of [...owners.keys()].filter((each) => !ownerOf(dirname(each)))) {
    const isWalked = walked.some((root) => isWithin(root, folder))
    for (const path of isWalked ? context.openAt(folder) : openOutside(folder, context)) {
      const owner = ownerOf(path) as RepositoryFolders
      const files = open.get(owner) ?? []
      if (files.push(path) === 1) open.set(owner, files)
    }
  }
  return open
}

export async function accountForRepositories(context: AuditContext): Promise<Coverage> {
  const findings: Finding[] = []
  const fates = new Map<string, 'pushed' | Finding>()
  const unchecked = (path: string, error: unknown, whole: readonly string[]): Finding => {
    const message = `the repository cannot be checked: ${reasonOf(error)}`
    return {kind: 'unchecked', path, message, ...adding(context.config, whole)}
  }
  const all = [...context.workTrees].sort().flatMap((workTree) => {
    try {
      return foldersOf(workTree)
    } catch (error) {
      findings.push(unchecked(workTree, error, [workTree]))
      return []
    }
  })
  const owners = ownersOf(all)
  const open = openFilesOf(owners, context)
  const recordings = recordingsOf(context.labels)
  const audits = all.map((folders) => {
    const recording = recordings.get(realPath(folders.workTree))
    const ownsRefs = owners.get(folders.commonDirectory) === folders
    return new RepositoryAudit({folders, open: open.get(folders) ?? [], recording, ownsRefs}, context)
  })
  const prefixes = rewrittenPrefixes()
  await eachAtOnce(audits, AT_ONCE, async (audit) => {
    const {folders, open: files} = audit.subject
    await audit.check(prefixes).catch((error: unknown) => {
      context.signal?.throwIfAborted()
      // Its files are then plain files, and stay open.
      if (errorCode(error) === NOT_A_REPOSITORY) return
      const finding = unchecked(folders.workTree, error, wholeOf(folders))
      audit.findings.push(finding)
      for (const path of files) audit.fates.set(path, finding)
    })
  })
  for (const audit of audits) {
    findings.push(...audit.findings)
    for (const [path, fate] of audit.fates) fates.set(path, fate)
  }
  return {findings, fateOf: (path) => fates.get(path)}
}
