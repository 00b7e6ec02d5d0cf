import type {Config} from '../../config/types.js'
import {adding, type Finding} from '../../sections/finding.js'
import {realPath} from '../../system/disk.js'
import {homeDirectory, isWithin} from '../../system/paths.js'
import type {Ignored} from '../shared/ignored.js'
import {targetWorthSaving} from '../shared/link-target.js'
import type {CopiedPaths} from './copied-paths.js'

/**
 * For the links that are saved, or that a fix is about to add: those whose targets lie outside the home, where the
 * account does not reach, and are not saved.
 */
export async function checkLinks(
  config: Config,
  links: Iterable<string>,
  copies: CopiedPaths,
  ignored: Ignored,
): Promise<Finding[]> {
  const findings: Finding[] = []
  const home = realPath(homeDirectory())
  const named = new Set<string>()
  for (const path of links) {
    const real = realPath(path)
    if (isWithin(home, real) || copies.takes(real) || copies.mapperOf(real) || named.has(real) || ignored.has(path))
      continue
    const target = await targetWorthSaving(path, ignored)
    if (target === undefined) continue
    named.add(real)
    findings.push({kind: 'link', path, message: `links to ${target}, which is not saved`, ...adding(config, [target])})
  }
  return findings
}
