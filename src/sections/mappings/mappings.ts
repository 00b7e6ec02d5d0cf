import type {Label, Mapping} from '../../config/types.js'
import {expandPatterns, fixedFolderOf} from '../../mappings/patterns.js'
import {isWhole, originOf} from '../../mappings/roots.js'
import {lstatIfPresent, namesIn, realPath, statIfPresent} from '../../system/disk.js'
import {childPath, isWithin, parentOf} from '../../system/paths.js'
import {compileRules} from '../../walker/compile-rules.js'
import {pathMatcher} from '../../walker/globs.js'
import type {Rule} from '../../walker/rule.js'
import {itemAt, judge} from '../../walker/traverse.js'
import {isNoise, Tree} from '../shared/tree.js'
import type {Collector, Source} from '../source.js'

/** Reports a searched folder that holds nothing at all. One that cannot be listed is reported by the walk. */
export function guardEmptyFolder({spec, collector}: Tree, relativePath = ''): void {
  const source = childPath(spec.from, relativePath)
  try {
    if (!namesIn(source).every(isNoise)) return
    const state = statIfPresent(source) ? 'empty' : 'gone'
    collector.absent({path: childPath(spec.origin.to, relativePath), source, state, optional: spec.optional})
  } catch {
    return
  }
}

async function matchesOf(mapping: Mapping, rules: readonly Rule[], tree: Tree): Promise<string[]> {
  const {from, patterns, followSymlinks} = mapping
  const matches = await expandPatterns(from, patterns, {
    followSymlinks,
    unreadable: (relativePath, error) => tree.obstacle(relativePath, {kind: 'unreadable', error}),
    mayEnter(relativePath) {
      const item = itemAt(from, relativePath, 'directory')
      const stats = statIfPresent(item.path)
      if (!stats || tree.offLimits.whyFolder(stats)) return false
      if (followSymlinks && isWithin(realPath(item.path), realPath(childPath(from, parentOf(relativePath)))))
        return false
      const {excluded, rule} = judge(rules, item)
      if (excluded && rule) tree.excluded(item, rule)
      return !excluded
    },
  })
  for (const pattern of patterns.filter((each) => !matches.some(pathMatcher([each])))) {
    if (!mapping.optional)
      tree.collector.notify({level: 'warning', path: from, message: `nothing here matches the pattern ${pattern}`})
  }
  for (const folder of new Set(patterns.map(fixedFolderOf))) guardEmptyFolder(tree, folder)
  return matches
}

/** A rule can leave out what `files` asks for by name, which is unlikely to be meant. */
function warnOfExcludedFiles(mapping: Mapping, collector: Collector): Collector {
  if (mapping.files.length === 0) return collector
  return {
    ...collector,
    decided(item, rule, included) {
      collector.decided?.(item, rule, included)
      if (included) return
      for (const file of mapping.files.filter((each) => isWithin(item.relativePath, each))) {
        collector.notify({
          level: 'warning',
          path: childPath(mapping.from, file),
          message: `listed under \`files\`, but left out by ${rule.name}`,
        })
      }
    },
  }
}

async function gatherMapping(mapping: Mapping, label: Label, source: Source, collector: Collector): Promise<void> {
  const {from, optional, dropEmptyDirs, followSymlinks} = mapping
  const whole = isWhole(mapping)
  const spec = {
    origin: source.origin,
    from,
    optional,
    dropEmptyDirs,
    named: mapping.files,
    isChosen: (path: string) => whole || path !== '',
  }
  const tree = new Tree(spec, warnOfExcludedFiles(mapping, collector))
  if (!tree.checkRoot()) return
  const rules = await compileRules([...mapping.rules, ...label.rules], from, collector.notify)
  const matches = mapping.patterns.length > 0 ? await matchesOf(mapping, rules, tree) : []

  const stillEmpty = new Set(whole ? [''] : mapping.files)
  tree.onContent = (relativePath) => {
    for (const named of stillEmpty)
      if (isWithin(named, relativePath) || isWithin(relativePath, named)) stillEmpty.delete(named)
    if (stillEmpty.size === 0) tree.onContent = undefined
  }
  await tree.walk({rules, followSymlinks, only: whole ? undefined : [...mapping.files, ...matches]})
  for (const named of collector.focus === undefined ? stillEmpty : []) {
    const path = childPath(from, named)
    if (lstatIfPresent(path))
      collector.absent({path: childPath(mapping.to, named), source: path, state: 'empty', optional})
  }
}

export function mappingSources(label: Label): Source[] {
  return label.mappings.map((mapping) => {
    const source: Source = {
      origin: originOf('mappings', mapping),
      line: mapping.line,
      gather: (collector) => gatherMapping(mapping, label, source, collector),
    }
    return source
  })
}
