// How many files an edit moves into or out of the backup, by the backup's own walk.
import type {TypedName} from '../../config/types.js'
import {withSettingsMoved} from '../../mappings/moved-settings.js'
import {offLimitsOf} from '../../sections/shared/off-limits.js'
import {folderSourcesOf} from '../../sections/table.js'
import {UsageError} from '../../system/errors.js'
import type {Notice} from '../../system/notice.js'
import {causeOf, isOneOf, mended, withoutSpacesInBraces} from '../../system/slips.js'
import {gather} from '../shared/gather.js'
import {OpenLabel} from '../shared/run.js'
import {NameCheck} from '../shared/unmatched/name-check.js'
import {filesSavedIn} from './probe.js'
import type {EditSession} from './session.js'

type Saved = Map<string, Set<string>>

async function savedIn({draft: {config}, options}: EditSession, folder: string): Promise<Saved> {
  const saved: Saved = new Map()
  for (const label of config.labels)
    saved.set(label.name, new Set(await filesSavedIn(config, label, folder, options.signal, true)))
  return saved
}

function countOnlyIn(some: Saved, others: Saved): number {
  const files = new Set<string>()
  for (const [label, saved] of some) {
    const other = others.get(label)
    for (const file of saved) if (!other?.has(file)) files.add(file)
  }
  return files.size
}

/** Says now, in place of the next backup, which of the names that were just written select nothing. */
async function checkNewNames(session: EditSession, before: readonly TypedName[]): Promise<Notice[]> {
  const {config} = session.draft
  const notices = new Map<string, Notice>()
  for (const label of config.labels) {
    const old = before.filter((name) => name.label === label.name)
    const only = ({key, text}: TypedName): boolean => !old.some((name) => name.key === key && name.text === text)
    if (!config.names?.some((name) => name.label === label.name && only(name))) continue
    const names = new NameCheck(config, label, (notice) => notices.set(notice.message, notice), {only})
    const run = new OpenLabel(config, label, {signal: session.options.signal})
    await gather(run, folderSourcesOf(withSettingsMoved(label)), offLimitsOf(config), () => {}, {names, walkOnly: true})
    session.nameChecks.push(names)
  }
  return [...notices.values()]
}

function refuseSlip(typed: string): void {
  const {slips} = mended(typed.replace(/\\(?! )/g, ''))
  const plain = slips.filter((slip) => slip.isGlaring || isOneOf(slip, 'curlyQuotes', 'endingComma', 'fullWidth'))
  const refusal = (why: string, fix: string): UsageError =>
    new UsageError(`Nothing matches ${typed}, ${why}. The YAML file is as it was.`, [fix])
  if (plain[0]) throw refusal(`which has ${causeOf(plain)}`, plain[0].fix)
  if (/,(?![^{]*\})/.test(typed)) throw refusal('which is read as one name', 'Put spaces between names, and no commas.')
}

/** Makes `edit`, which concerns only what is in `folder`, and counts the files that it moved. */
export async function withMoves(
  session: EditSession,
  {typed, folder, direction}: {typed: string; folder: string; direction: 'in' | 'out'},
  edit: () => Promise<string>,
): Promise<string> {
  const {text, config} = session.draft
  const before = await savedIn(session, folder)
  const outcome = await edit()
  if (session.draft.text === text) return outcome
  const after = await savedIn(session, folder)
  const count = direction === 'in' ? countOnlyIn(after, before) : countOnlyIn(before, after)
  const isDoubtful = count === 0 || withoutSpacesInBraces(typed) !== typed
  const unmatched = isDoubtful ? await checkNewNames(session, config.names ?? []) : []
  if (count === 0 && unmatched.length > 0) refuseSlip(typed)
  session.notices.push(...unmatched)
  session.moved = {direction, files: count + (session.moved?.files ?? 0)}
  return outcome
}
