// The last step of a restore: finds the old home in what came back, and rewrites it where that was asked for.
import {isKnownSetting} from '../../catalogue/known-paths.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {realPath} from '../../system/disk.js'
import {childPath, pathBelow, withTilde} from '../../system/paths.js'
import {isFolder, throughHome} from '../../system/places.js'
import type {JournalWriter} from '../shared/journal/journal.js'
import {PlanWriter} from './apply.js'
import {linkGroupsOf, linkKeyOf} from './hard-links.js'
import {isSetting} from './is-setting.js'
import {mentionsOf, planRewrites} from './rewrite-plan.js'
import type {Step} from './step.js'
import {VersionControl} from './version-control.js'

export interface Mentions {
  rewritten: Step[]
  left: Step[]
}

export interface HomeMove {
  /** Which text files are rewritten. */
  scope: 'none' | 'settings' | 'all'
  inPlace: boolean
  /** The real paths of what a section picked out as settings. */
  settingsFiles: ReadonlySet<string>
  journal: JournalWriter
}

/** A dotfile is often a link, and then the setting is what it leads to, under whatever name. */
function settingTest(steps: readonly Step[], {inPlace, settingsFiles}: HomeMove): (step: Step) => boolean {
  const placeOf = ({target, entry}: Step): string => (inPlace || !entry ? throughHome(target) : sourcePathOf(entry))
  const links = steps
    .filter((step) => step.entry?.type === 'symlink' && !step.failed)
    .map((step) => ({place: placeOf(step), real: realPath(step.target)}))
    .filter(
      ({place, real}) => !isFolder(real) || isKnownSetting(place) || /\/(?:\.config(?:\/[^/]+)?|bin)$/.test(place),
    )
  const isBehindLink = (target: string): boolean =>
    links.some(({place, real}) => {
      const below = pathBelow(real, target)
      return below !== undefined && isSetting(childPath(place, below))
    })
  return (step) => settingsFiles.has(step.target) || isSetting(placeOf(step)) || isBehindLink(step.target)
}

function byFile(steps: readonly Step[]): Step[][] {
  const groups = linkGroupsOf(steps)
  return [...groups.values(), ...steps.flatMap((step) => (linkKeyOf(step.entry) === undefined ? [[step]] : []))]
}

export async function moveHome(steps: readonly Step[], move: HomeMove): Promise<Mentions> {
  const control = new VersionControl()
  const mentions = mentionsOf(steps).filter(({target}) => control.roleOf(target) !== 'stored')
  if (move.scope === 'none' || mentions.length === 0) return {rewritten: [], left: mentions}
  const rewrite = (chosen: readonly Step[]) => new PlanWriter(move.journal, true).apply(planRewrites(chosen))
  if (move.scope === 'all') {
    await rewrite(mentions)
    return {rewritten: mentions, left: []}
  }
  // Git's own files come first, as git cannot say what a linked work tree tracks until it finds its folder.
  const links = new Set(mentions.filter(({target}) => control.roleOf(target) === 'link'))
  await rewrite([...links])
  const isSettingStep = settingTest(steps, move)
  // The names of one file share one fate, or rewriting would split them.
  const settings = new Set(
    byFile(mentions.filter((step) => !links.has(step)))
      .filter((names) => names.some(isSettingStep) && !names.some(({target}) => control.isTracked(target)))
      .flat(),
  )
  await rewrite([...settings])
  const isDone = (step: Step): boolean => links.has(step) || settings.has(step)
  return {rewritten: mentions.filter(isDone), left: mentions.filter((step) => !isDone(step))}
}

/** What ssh and git read when they clone: a key or a certificate may be named there by its path in the old home. */
export async function moveHomeForCloning(steps: readonly Step[], journal: JournalWriter): Promise<Step[]> {
  const control = new VersionControl()
  const isRead = ({target}: Step): boolean =>
    /^~\/(?:\.ssh\/|\.gitconfig|\.config\/git\/)/.test(withTilde(throughHome(target)))
  const isFree = ({target}: Step): boolean => control.roleOf(target) !== 'stored' && !control.isTracked(target)
  const mentions = byFile(steps.filter((step) => step.mayMentionHome))
    .filter((names) => names.some((step) => isRead(step) && isSetting(throughHome(step.target))))
    .map(mentionsOf)
    .filter((names) => names.every(isFree))
    .flat()
  if (mentions.length > 0) await new PlanWriter(journal, true).apply(planRewrites(mentions))
  return mentions
}
