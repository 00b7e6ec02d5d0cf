import {dirname} from 'node:path'
import type {Label, Mapping} from '../../config/types.js'
import type {Origin} from '../../manifest/entry.js'
import {rulesFor} from '../../mappings/moved-rules.js'
import {expandPatterns, fixedFolderOf, patternCover} from '../../mappings/patterns.js'
import {isWhole, type Root} from '../../mappings/roots.js'
import {lstatIfPresent, realPath, statIfPresent} from '../../system/disk.js'
import {ancestorsOf, baseName, childPath, isWithin, parentOf, withTilde} from '../../system/paths.js'
import {judge} from '../../walker/judge.js'
import type {Rule} from '../../walker/rule.js'
import {itemAt} from '../../walker/traverse.js'
import type {Section} from '../section.js'
import {FolderStamps} from '../shared/folder-stamps.js'
import {Tree} from '../shared/tree.js'
import {type Collector, folderSources} from '../source.js'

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
  for (const folder of new Set(patterns.map(fixedFolderOf))) tree.reportIfEmpty(folder)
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

/** No rule is asked about a `from`, but a tool's folder that became one by a move is still the rules' to leave out. */
function isMovedAndExcluded({from, moved}: Mapping, rules: readonly Rule[], tree: Tree): boolean {
  if (!moved?.folders.some((move) => move.to === from && !isWithin(move.from, moved.root))) return false
  const item = itemAt(dirname(from), baseName(from), 'directory')
  const {excluded, rule} = judge(rules, item)
  if (excluded && rule) tree.excluded(item, rule)
  return excluded === true
}

async function gatherMapping(mapping: Mapping, label: Label, origin: Origin, collector: Collector): Promise<void> {
  const {from, optional, dropEmptyDirs, followSymlinks} = mapping
  const whole = isWhole(mapping)
  const spec = {
    origin,
    from,
    optional,
    dropEmptyDirs,
    named: mapping.files,
    isChosen: (path: string) => whole || path !== '',
  }
  const tree = new Tree(spec, warnOfExcludedFiles(mapping, collector))
  if (!tree.checkRoot()) return
  const rules = await rulesFor(mapping, [...mapping.rules, ...label.rules], collector.notify)
  if (isMovedAndExcluded(mapping, rules, tree)) return
  const matches = mapping.patterns.length > 0 ? await matchesOf(mapping, rules, tree) : []

  const stillEmpty = new Set(whole ? [''] : mapping.files)
  tree.stillEmpty = stillEmpty
  // A link's target, and a folder that is dropped for being empty, can change where no stamp shows it.
  const settings = [origin, label.mappings, label.rules, [...collector.offLimits.keys()]]
  const stamps = followSymlinks || dropEmptyDirs ? undefined : new FolderStamps(from, rules, settings)
  await tree.walk({rules, followSymlinks, only: whole ? undefined : [...mapping.files, ...matches]}, stamps)
  for (const named of collector.focus === undefined ? stillEmpty : []) {
    const path = childPath(from, named)
    if (lstatIfPresent(path))
      collector.absent({path: childPath(mapping.to, named), source: path, state: 'empty', optional})
  }
}

function rootOf(mapping: Mapping): Root {
  const {from, to, files, patterns} = mapping
  const matchesPattern = patternCover(patterns)
  const covers = (path: string): boolean =>
    files.some((file) => isWithin(file, path)) || (path !== '' && matchesPattern(path))
  return {
    origin: {section: 'mappings', from: withTilde(from), to},
    from,
    leading: new Set(files.flatMap(ancestorsOf).filter((folder) => !covers(folder))),
    covers: isWhole(mapping) ? () => true : covers,
  }
}

export const mappings: Section = {
  nouns: {source: 'mapping', entry: 'mapped file', entries: 'mapped files'},
  holds: 'copies',
  sources: (label) =>
    folderSources(label, label.mappings, rootOf, gatherMapping).map((source) => {
      const {files, patterns} = source.spec as Mapping
      return files.length > 0 && patterns.length === 0 ? {...source, only: files} : source
    }),
  restoreFlags: [],
  writesFiles: () => true,
}
