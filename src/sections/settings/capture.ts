// Reads this machine's settings, for a backup or for `audit`.

import {eachAtOnce} from '../../destinations/each-at-once.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {nameToBytes} from '../../system/names.js'
import type {Notice} from '../../system/notice.js'
import {type Collector, generatedFile} from '../source.js'
import {DAMAGED_SOURCE, type Kind} from './kind.js'
import {NO_PROGRAM, refuseSudo} from './program.js'
import {latestPathOf, originOf} from './table.js'

const PROGRAMS_AT_ONCE = 4

export interface Capture {
  /** By file. One is empty if there is nothing in it. */
  texts: Map<string, string>
  /** Why a file, or the kind's whole place, could not be read. */
  failures: Map<string, unknown>
}

export async function capture(kind: Kind, signal?: AbortSignal): Promise<Capture> {
  const {texts, failures}: Capture = {texts: new Map(), failures: new Map()}
  try {
    refuseSudo()
    await eachAtOnce((await kind.files?.({signal})) ?? [kind.place], PROGRAMS_AT_ONCE, (file) =>
      kind.read(file, {signal}).then(
        (text) => void texts.set(file, text),
        (error: unknown) => void failures.set(file, error),
      ),
    )
  } catch (error) {
    failures.set(kind.place, error)
  }
  signal?.throwIfAborted()
  return {texts, failures}
}

/** With `auto`, a missing program is no fault: the PATH of a scheduled run is short, and a new machine has yet to get it. */
function levelOf(kind: Kind, error: unknown, isAuto: boolean): Notice['level'] | undefined {
  if (errorCode(error) === DAMAGED_SOURCE) return 'warning'
  if (errorCode(error) !== NO_PROGRAM || !isAuto) return 'problem'
  return kind.existsWithoutProgram?.() ? 'warning' : undefined
}

export async function gatherKind(kind: Kind, isAuto: boolean, collector: Collector): Promise<void> {
  const {texts, failures} = await capture(kind, collector.signal)
  for (const [file, text] of texts) {
    const path = latestPathOf(file)
    // Only its owner should read it, as with the original.
    if (text !== '') collector.add({...generatedFile(originOf(kind.name), path, nameToBytes(text)), mode: 0o600})
    // A file that is listed and reads as empty has more often failed in silence than been cleared, so its copy stays.
    else if (kind.files) collector.keep(path)
  }
  for (const file of kind.hideable?.() ?? []) collector.keep(latestPathOf(file))
  for (const [file, error] of failures) {
    const path = latestPathOf(file)
    collector.keep(path)
    const level = levelOf(kind, error, isAuto)
    const message = `not saved, and any earlier copy stays: ${reasonOf(error)}`
    const fix = `Put that right, or give this label a list of settings without ${kind.name}.`
    if (level) collector.notify({level, path, message, fix})
  }
}
