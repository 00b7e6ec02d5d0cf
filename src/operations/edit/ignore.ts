import type {Edit} from '../../config/edit/edits.js'
import type {Label} from '../../config/types.js'
import {commandFor} from '../../sections/finding.js'
import {shellPath} from '../../system/shell-words.js'
import {Ignored, LABEL_WORDS} from '../shared/ignored.js'
import {choiceOf} from './choices.js'
import {probe, savesSome} from './probe.js'
import type {EditSession} from './session.js'
import {quotedNames} from './session.js'
import type {Target} from './target.js'
import {anchoredGlob, missingError, nameOfTarget} from './target.js'

async function append(session: EditSession, labels: readonly Label[], item: string): Promise<void> {
  await session.draft.apply(...labels.map(({name}): Edit => ({owner: [name, 'audit'], key: 'ignore', append: item})))
}

async function ignoreFinding(session: EditSession, word: string): Promise<string> {
  const lacking = session.labels.filter(({auditIgnore}) => !auditIgnore.includes(word))
  await append(session, lacking, word)
  return lacking.length === 0 ? `${word} is already ignored.` : `audit now ignores ${word} for ${quotedNames(lacking)}.`
}

async function noteIfSaved(session: EditSession, path: string): Promise<void> {
  const {config} = session.draft
  for (const label of config.labels) {
    if (!(await probe(config, label, path)).some(savesSome)) continue
    const fix = `To stop that too: ${commandFor(config, 'exclude', shellPath(path))}`
    return void session.notices.push({
      level: 'note',
      path,
      message: `"${label.name}" still saves it, or some of it`,
      fix,
    })
  }
}

/** Lets a path go, so that `audit` does not count it as at risk. */
export async function ignore(session: EditSession, target: Target): Promise<string> {
  const {typed, path, glob, exists, isBare} = target
  if (!exists && LABEL_WORDS.includes(typed)) return ignoreFinding(session, typed)
  const isChoice = choiceOf(target) !== undefined
  if (glob === undefined && !exists && !isChoice) throw missingError(target)
  const isName = isBare && !exists && !typed.includes('/')
  const [item, name] = isName ? [typed, typed] : [anchoredGlob(target), nameOfTarget(target)]
  const {config} = session.draft
  const isListed = config.labels.some(({auditIgnore}) => auditIgnore.includes(item))
  if (isListed || (exists && new Ignored(config).has(path))) return `${name} is already let go.`
  // The lists of all labels count as one, so it is kept in one place.
  await append(
    session,
    [session.labels.find(({auditIgnore}) => auditIgnore.length > 0) ?? (session.labels[0] as Label)],
    item,
  )
  if (exists) await noteIfSaved(session, path)
  return `Let go of ${name}: it will be lost with this machine, and audit will not count it as at risk.`
}
