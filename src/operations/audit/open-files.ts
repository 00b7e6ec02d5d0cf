// The files that the walk of the home could give no fate are called open.
import {dirname} from 'node:path'
import {comparePaths} from '../../manifest/entry.js'
import {atOrBelow} from '../../manifest/search.js'
import type {Finding} from '../../sections/finding.js'
import type {AuditContext} from '../../sections/section.js'
import {SECTIONS} from '../../sections/table.js'
import {count} from './account.js'
import type {HomeWalk} from './home-walk.js'
import {uncoveredFindings} from './uncovered.js'

/** Lets each section answer for the files that the walk left open, and names those that none does. */
export async function settleOpenFiles(
  walk: HomeWalk,
  context: Omit<AuditContext, 'openAt'>,
  roots: readonly string[],
): Promise<Finding[]> {
  const {open, account} = walk
  const sorted = [...open.keys()].map((path) => ({path})).sort(comparePaths)
  const openAt = (folder: string): string[] => atOrBelow(sorted, folder).map(({path}) => path)
  const findings: Finding[] = []
  /** The folders that hold something with a fate, which a fix must not add whole. */
  const mixed = new Set<string>()
  const markMixed = (path: string): void => {
    for (let at = path; !mixed.has(at); at = dirname(at)) mixed.add(at)
  }
  for (const [path, fate] of walk.settled) if (fate !== 'rebuildable') markMixed(path)
  for (const section of SECTIONS) {
    const coverage = await section.accountFor?.({...context, openAt})
    if (!coverage) continue
    findings.push(...coverage.findings)
    for (const [path, bytes] of open) {
      const fate = coverage.fateOf(path)
      if (!fate) continue
      count(fate === 'pushed' ? account.pushed : account.atRisk, bytes)
      open.delete(path)
      markMixed(path)
    }
  }
  for (const bytes of open.values()) count(account.atRisk, bytes)
  const isMixed = (folder: string): boolean => mixed.has(folder) || context.takes(folder)
  return [...findings, ...(await uncoveredFindings({...context, open, roots, isMixed}))]
}
