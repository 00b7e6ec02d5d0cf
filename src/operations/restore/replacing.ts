// Whether a restore may put the backup's version over what is here.

import {inQuestion, type Prompts} from '../../system/notice.js'
import {isWithin, withTilde} from '../../system/paths.js'
import {countOf} from '../../system/quantities.js'
import {gitFolderFinder} from '../shared/git-folders.js'
import {isWrite, type Part, type RestorePlan, type Step, stepsWhere} from './step.js'

const NAMED_IN_QUESTION = 8

function listOf(steps: readonly Step[]): string {
  const names = steps.slice(0, NAMED_IN_QUESTION).map((step) => `  ${inQuestion(withTilde(step.target))}\n`)
  return (
    names.join('') +
    (steps.length > names.length ? `  and ${steps.length - names.length} more (--dry-run shows all)\n` : '')
  )
}

export function askToReplace(prompts: Prompts, steps: readonly Step[]): Promise<boolean> {
  const differ = countOf(steps.length, 'file here differs', 'files here differ')
  return prompts.confirm(
    `${differ} from the backup:\n${listOf(steps)}Replace? \`undo\` can bring the present versions back.`,
    true,
  )
}

function askToReplaceEdits(prompts: Prompts, steps: readonly Step[]): Promise<boolean> {
  const edited = countOf(steps.length, 'file was', 'files were')
  return prompts.confirm(
    `${edited} edited here since the backup, which does not have that work:\n${listOf(steps)}Put the backup's version over it?`,
    false,
  )
}

const isKept = (step: Step | undefined): boolean => step?.action === 'keep'

const isObjectIn = (gitFolder: string, path: string): boolean => isWithin(`${gitFolder}/objects`, path)

/** Nothing goes below a file that stays, and a git folder stays whole. It may gain objects, which change nothing. */
function keepWhatGoesWith(plan: RestorePlan, kept: readonly Step[]): void {
  if (kept.length === 0) return
  const gitFolderOf = gitFolderFinder()
  const gitFolders = [...new Set(kept.flatMap(({target}) => gitFolderOf(target) ?? []))]
  const changesGitFolder = (step: Step): boolean =>
    isWrite(step) &&
    gitFolders.some((folder) => isWithin(folder, step.target) && (step.before || !isObjectIn(folder, step.target)))
  const dropped = new Set<Step>()
  for (const step of [...plan.folders, ...plan.leaves]) {
    const staysOut = changesGitFolder(step)
    if (isKept(step.parent) || isKept(step.makesWayFor) || (staysOut && !step.before)) dropped.add(step)
    if (dropped.has(step) || staysOut) step.action = 'keep'
  }
  plan.leaves = [...plan.folders.filter(isKept), ...plan.leaves].filter((step) => !dropped.has(step))
  plan.folders = plan.folders.filter((step) => !isKept(step))
}

/** Says what was edited here since, and takes out of the plan what may not be replaced. */
export async function spareNewerWork(
  plan: RestorePlan,
  isTakingBack: (part: Part) => boolean,
  options: {overwrite?: boolean; dryRun?: boolean; prompts?: Prompts},
): Promise<void> {
  const {overwrite, dryRun, prompts} = options
  const edited = stepsWhere(plan, (step) => step.editedHere !== undefined && isWrite(step))
  if (edited.length === 0) return
  const answer = overwrite || (prompts && !dryRun ? await askToReplaceEdits(prompts, edited) : undefined)
  for (const step of edited) {
    const {part, target: path} = step
    if (answer ?? (step.editedHere !== 'elsewhere' && isTakingBack(part))) {
      const message = dryRun
        ? 'edited here since the backup, and would be replaced'
        : 'edited here since the backup, and replaced'
      part.run.notify({
        level: 'warning',
        path,
        message,
        fix: dryRun ? undefined : 'To have the edited version back: computer-refresh undo',
      })
      continue
    }
    step.action = 'keep'
    if (answer === false) continue
    const fix = `To save it as it is, back up${step.editedHere === 'alone' ? '' : ' with --adopt'}. To put the backup's version over it, restore with --overwrite.`
    part.run.notify({
      level: 'problem',
      path,
      message: 'not restored: it was edited here since, and this backup does not have that work',
      fix,
    })
  }
  keepWhatGoesWith(plan, edited.filter(isKept))
}
