import type {AppConfig, Label} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import type {Origin} from '../../manifest/entry.js'
import type {Root} from '../../mappings/roots.js'
import {baseName, childPath, isWithin, withTilde} from '../../system/paths.js'
import {compileRules} from '../../walker/compile-rules.js'
import type {Rule, WalkItem} from '../../walker/rule.js'
import type {Section} from '../section.js'
import {Tree} from '../shared/tree.js'
import {type Collector, folderSources} from '../source.js'
import {pluckMatcher} from './names.js'

/**
 * The names as walker rules. What they choose is only an `include`, so the label's rules, which come after, can still
 * leave it out; those can never choose more. `chosen` collects the folders that come whole.
 */
function nameRules({files, directories}: AppConfig, chosen: Set<string>): Rule[] {
  const matchers = [files.include, files.exclude, directories.include, directories.exclude].map(pluckMatcher)
  const [takesFile, dropsFile, takesFolder, dropsFolder] = matchers as [Matcher, Matcher, Matcher, Matcher]
  // The walk is depth-first, so once it has left the outermost chosen folder it is in none.
  let inside: string | undefined
  const isInChosen = (item: WalkItem): boolean => {
    if (inside !== undefined && !item.relativePath.startsWith(inside)) inside = undefined
    return inside !== undefined
  }
  const choose = (item: WalkItem): 'include' => {
    if (item.type !== 'directory') return 'include'
    chosen.add(item.relativePath)
    if (!isInChosen(item)) inside = `${item.relativePath}/`
    return 'include'
  }
  const exclude = (): 'exclude' => 'exclude'
  const isUnchosenFile = (item: WalkItem): boolean => item.type !== 'directory' && !isInChosen(item)
  // A link named like a chosen folder, such as a shared .idea, is taken as the link that it is.
  const isTaken = (item: WalkItem): boolean =>
    (item.type !== 'directory' && takesFile(item.name)) || (item.type !== 'file' && takesFolder(item.name))
  return [
    {
      name: 'app-config, whose `include` lists do not name it',
      matches: (item) => isUnchosenFile(item) && !isTaken(item),
      action: exclude,
    },
    {
      name: 'app-config `files.exclude`',
      matches: (item) => isUnchosenFile(item) && dropsFile(item.name),
      action: exclude,
    },
    {
      name: 'app-config `directories.exclude`',
      onlyFor: 'directory',
      matches: (item) => dropsFolder(item.name),
      action: exclude,
    },
    {name: 'app-config `include`', matches: (item) => isInChosen(item) || isTaken(item), action: choose},
    {
      name: 'app-config, which does not search .git',
      matches: (item) => item.name === '.git' && !isInChosen(item) && !isTaken(item),
      action: exclude,
    },
  ]
}

type Matcher = (name: string) => boolean

async function gatherAppConfig(
  appConfig: AppConfig,
  label: Label,
  origin: Origin,
  collector: Collector,
): Promise<void> {
  const {from, optional} = appConfig
  const unpushed = appConfig.unpushed && !collector.walkOnly
  const chosen = new Set<string>()
  const repositories: string[] = []
  const tree: Tree = new Tree(
    {
      origin,
      from,
      optional,
      isChosen: (relativePath) => chosen.has(relativePath),
      onListed(relativePath, children) {
        if (!children.some((child) => child.name === '.git')) return
        repositories.push(relativePath)
        tree.addOpenFolders()
      },
    },
    collector,
  )
  if (!tree.checkRoot()) return
  const own = await compileRules(appConfig.rules, from, collector.notify)
  const labels = await compileRules(label.rules, from, collector.notify)
  await tree.walk({rules: [...own, ...nameRules(appConfig, chosen), ...labels]})
  tree.reportIfEmpty()

  if (repositories.length === 0) return
  const {gatherRepository} = await import('../repositories/backup/gather.js')
  for (const relativePath of repositories) {
    const directory = childPath(from, relativePath)
    if (collector.focus !== undefined && !isWithin(directory, collector.focus)) continue
    await gatherRepository(
      {
        directory,
        path: childPath(origin.to, relativePath),
        origin,
        unpushed,
        isEncrypted: isEncrypted(label.destination),
      },
      collector,
    )
  }
}

function rootOf({from, to, files, directories, rules}: AppConfig): Root {
  const isFile = pluckMatcher(files.include)
  const isFolder = pluckMatcher(directories.include)
  const plucksByRule = rules.some((rule) => rule.action !== 'exclude')
  return {
    origin: {section: 'app-config', from: withTilde(from), to},
    from,
    leading: new Set(),
    covers(path) {
      const names = path.split('/')
      // A repository's own folder is never searched, and what is written there can make git run programs.
      const searched = names.slice(0, names.some(isFolder) ? names.findIndex(isFolder) : -1)
      if (searched.some((name) => name.toLowerCase() === '.git')) return false
      return plucksByRule || isFile(baseName(path)) || names.some(isFolder)
    },
  }
}

export const appConfig: Section = {
  nouns: {source: 'app-config', entry: 'app-config file', entries: 'app-config files'},
  holds: 'copies',
  holdsSettings: true,
  sources: (label) => folderSources(label, label.appConfigs, rootOf, gatherAppConfig),
  restoreFlags: ['--app-config'],
  writesFiles: (wish) => Boolean(wish.appConfig),
}
