import {secretInSettings} from '../../catalogue/secrets/in-content.js'
import type {Config} from '../../config/types.js'
import {isEncrypted} from '../../destinations/address.js'
import {errorCode, reasonOf} from '../../system/errors.js'
import {shellWord} from '../../system/shell-words.js'
import {commandFor, type Finding} from '../finding.js'
import type {AuditContext, Coverage} from '../section.js'
import {capture} from './capture.js'
import {DAMAGED_SOURCE, type Kind} from './kind.js'
import {NO_PROGRAM} from './program.js'
import {isOfThisSystem, KINDS, namesChosenIn} from './table.js'

/** Whether a label's copy is up to date, or could not be made, is for the check of that label to say. */
async function findingsOn(kind: Kind, config: Config, signal?: AbortSignal): Promise<Finding[]> {
  const word = `settings:${kind.name}`
  const savers = config.labels.filter((label) => namesChosenIn(label).includes(kind.name))
  const plain = savers.filter(({destination}) => !isEncrypted(destination))
  const letGo = commandFor(config, 'ignore', word)
  const {texts, failures} = await capture(kind, signal)
  const [failure] = failures.values()
  if (errorCode(failure) === NO_PROGRAM) {
    const message = `${kind.what} cannot be saved: ${reasonOf(failure)}. Install it and back up, or let them go`
    return kind.existsWithoutProgram?.() ? [{kind: 'settings', subject: word, message, fix: letGo}] : []
  }

  const [holds] = [...texts.values()].flatMap((text) => secretInSettings(text) ?? [])
  const add = commandFor(config, 'add', ...(holds ? ['--encrypt'] : []), word)
  if (savers.length > 0) {
    return (holds ? plain : []).map(({name}) => ({
      kind: 'secret',
      label: name,
      subject: word,
      message: `there is ${holds} in ${kind.what}; "${name}" is not encrypted`,
      fix: [add, commandFor(config, 'remove', '--labels', shellWord(name), word), commandFor(config, 'backup')].join(
        ' && ',
      ),
    }))
  }
  if ([...texts.values()].some((text) => text !== '' && !kind.isUsual?.(text))) {
    const message = `no label saves ${kind.what}`
    return [{kind: 'settings', subject: word, message, fix: add, paths: [word], ...(holds && {secret: true})}]
  }
  if (failure === undefined || errorCode(failure) === DAMAGED_SOURCE) return []
  return [{kind: 'unchecked', subject: word, message: `${kind.what} cannot be read: ${reasonOf(failure)}`, fix: letGo}]
}

/** Names the settings that would be lost with this machine. They are no files, so they give none a fate. */
export async function auditSettings({config, signal}: AuditContext): Promise<Coverage> {
  const letGo = config.labels.flatMap(({auditIgnore}) => auditIgnore)
  const kinds = KINDS.filter((kind) => isOfThisSystem(kind) && !letGo.includes(`settings:${kind.name}`))
  const findings = await Promise.all(kinds.map((kind) => findingsOn(kind, config, signal)))
  return {fateOf: () => undefined, findings: findings.flat()}
}
