import {isAbsolute} from 'node:path'
import {findSecrets} from '../../catalogue/secrets/in-files.js'
import {isEncrypted, localPathOf, nameOf} from '../../destinations/address.js'
import type {Backup} from '../../destinations/destination.js'
import {type FileEntry, isFileEntry} from '../../manifest/entry.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {commandFor, commandForLabel, type Finding, firstFew} from '../../sections/finding.js'
import {CHECKOUT_FILE, FILES_FOLDER, UNPUSHED_FOLDER} from '../../sections/repositories/layout.js'
import type {AuditedLabel} from '../../sections/section.js'
import type {Notice} from '../../system/notice.js'
import {withTilde} from '../../system/paths.js'
import {countOf, formatAge} from '../../system/quantities.js'
import {Scratch} from '../../system/scratch.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import {type BackupPlan, planBackup} from '../shared/backup-plan/plan.js'
import {refuseUnmounted} from '../shared/drive-guard.js'
import {encryptionAdvice} from '../shared/encryption-advice.js'
import {findFaults} from '../shared/faults.js'
import {isFromThisMachine, restoredHere} from '../shared/restored.js'
import type {LabelRun} from '../shared/run.js'
import type {Ignored} from './ignored.js'
import {checkPlace} from './place.js'
import {checkPreviousVersions} from './previous.js'

const UNPUSHED_PART = new RegExp(`/(${UNPUSHED_FOLDER}/.*|${CHECKOUT_FILE})$`, 's')

/** The checks of one label: that its backup exists, verifies, is up to date and can be opened elsewhere. */
export class LabelAudit {
  readonly findings: Finding[] = []

  plan: BackupPlan | undefined

  constructor(
    readonly run: LabelRun,
    readonly ignored: Ignored,
  ) {}

  async check(): Promise<void> {
    const {destination} = this.run.label
    const path = localPathOf(destination)
    if (path !== undefined) refuseUnmounted(path, destination.type === 'folder')
    const backup = await (await this.run.destination()).read()
    const plan = await this.#makePlan(backup)
    this.plan = plan

    if (!isEncrypted(destination)) await this.#checkSecrets(plan)
    if (!backup) return this.#add('no-backup', `has no backup in ${nameOf(destination)}`, this.#command('backup'))
    const {machine} = backup.manifest.header
    if (isFromThisMachine(backup.manifest) || restoredHere(backup.manifest).movedIn) this.#checkChanges(plan, backup)
    else this.#add('no-backup', `its backup is of another machine, ${machine.name}`, this.#command('restore'))
    const damaged = (await findFaults(this.run, backup)).map((fault) => fault.path)
    if (damaged.length > 0) {
      const message = `${countOf(damaged.length, 'file')} missing or damaged in the backup: ${firstFew(damaged, 2)}`
      this.#add('damaged', message, this.#command('verify', '--repair'))
    }
    this.findings.push(...(await checkPlace(this.run)))
    await this.#checkKey()
  }

  #add(kind: Finding['kind'], message: string, fix: string, path?: string): void {
    this.findings.push({kind, label: this.run.label.name, path, message, fix})
  }

  #command(command: string, ...words: string[]): string {
    return commandForLabel(this.run.config, command, this.run.label.name, ...words)
  }

  /** What a backup could not save is a finding. Its lesser remarks are for `backup` to make. */
  async #makePlan(backup: Backup | undefined): Promise<BackupPlan> {
    const {run} = this
    const notify = ({level, path, message, fix}: Notice): void => {
      if (level !== 'problem' || (path !== undefined && this.ignored.has(path))) return
      this.#add('unchecked', message, fix ?? this.#command('backup'), path)
    }
    const scratch = new Scratch()
    try {
      return await planBackup({...run, notify, destination: () => run.destination()}, backup, {}, scratch)
    } finally {
      scratch.remove()
    }
  }

  #checkChanges({changes}: BackupPlan, {manifest}: Backup): void {
    const changed = changes
      .toArray()
      .filter(({change}) => change !== 'lost')
      .filter(({type, path}, index, all) => type !== 'directory' || !all[index + 1]?.path.startsWith(`${path}/`))
      .map(({source, path}) => (isAbsolute(source) ? source.replace(UNPUSHED_PART, '') : path))
    const paths = [...new Set(changed)].filter((path) => !this.ignored.has(path)).map((path) => withTilde(path))
    if (paths.length === 0) return
    const since = `since the last backup (${formatAge(manifest.header.time)})`
    this.#add('changed', `${countOf(paths.length, 'change')} ${since}: ${firstFew(paths, 2)}`, this.#command('backup'))
  }

  /** Undefined if the check did not get as far as a plan. */
  get audited(): AuditedLabel | undefined {
    const {plan, run} = this
    return (
      plan && {
        label: run.label,
        backup: plan.base,
        planned: plannedFiles(plan),
        changed: new Set(plan.changes.toArray().map(({path}) => path)),
      }
    )
  }

  async #checkSecrets(plan: BackupPlan): Promise<void> {
    const {config, label, options} = this.run
    const sources = plannedFiles(plan).flatMap((file) => {
      if (file.kind !== 'generated') return sourcePathOf(file)
      return file.path.includes(`${FILES_FOLDER}/`) ? sourcePathOf(file).replace(`/${FILES_FOLDER}/`, '/') : []
    })
    const paths = [...new Set(sources)].filter((path) => !this.ignored.has(path))
    const encrypted = config.labels.find(({destination}) => isEncrypted(destination))
    for (const {path, holds} of await findSecrets(paths, options.signal)) {
      const word = shellPath(path)
      const fix = encrypted
        ? `${this.#command('exclude', word)} && ${commandFor(config, 'add', '--labels', shellWord(encrypted.name), word)}`
        : `in ${withTilde(config.file)}:${label.line}, ${encryptionAdvice(label.destination)}`
      this.#add('secret', `holds ${holds}; "${label.name}" is not encrypted`, fix, path)
    }
    this.findings.push(...(await checkPreviousVersions(this.run, this.ignored)))
  }

  async #checkKey(): Promise<void> {
    const {destination, auditIgnore} = this.run.label
    if (destination.type === 'zip' || !isEncrypted(destination) || auditIgnore.includes('key')) return
    const {isKeyOnlyHere} = await import('../../destinations/vault/keys/keyring.js')
    if (!isKeyOnlyHere(destination)) return
    this.#add('key', 'the key to its vault exists only on this machine', this.#command('key export'))
  }
}

/** The files that the label would hold after a backup, but for those that only an earlier machine had. */
function plannedFiles({entries, toStore}: BackupPlan): Pick<FileEntry, 'origin' | 'path' | 'kind'>[] {
  const kept = entries.filter((entry) => entry !== undefined).filter(isFileEntry)
  return [...kept.filter((entry) => !entry.inherited), ...toStore.map(({file}) => file)]
}
