import {findSecrets} from '../../catalogue/secrets/in-files.js'
import {sourcePathOf} from '../../mappings/roots.js'
import {commandFor, type Finding} from '../../sections/finding.js'
import {uncommittedSourceOf} from '../../sections/repositories/audit/record-paths.js'
import type {AuditedLabel} from '../../sections/section.js'
import {withTilde} from '../../system/paths.js'
import {shellPath, shellWord} from '../../system/shell-words.js'
import {encryptionAdvice} from '../shared/encryption-advice.js'
import type {Ignored} from '../shared/ignored.js'
import type {LabelRun} from '../shared/run.js'
import {checkPreviousVersions} from './previous-versions.js'

/** The secrets that a label which is not encrypted would hold after a backup, or holds among its earlier versions. */
export async function checkPlainCopies(
  run: LabelRun,
  planned: AuditedLabel['planned'],
  ignored: Ignored,
): Promise<Finding[]> {
  const {config, label, options} = run
  const copied = new Set(planned.filter(({kind}) => kind !== 'generated').map(sourcePathOf))
  const uncommitted = planned.flatMap((file) => (file.kind === 'generated' ? (uncommittedSourceOf(file) ?? []) : []))
  const paths = [...new Set([...copied, ...uncommitted])].filter((path) => !ignored.has(path))
  const fixFor = (path: string): string => {
    // No rule has a say in unpushed work.
    if (uncommitted.includes(path))
      return `Have git ignore it, or in ${withTilde(config.file)}:${label.line}, ${encryptionAdvice(label.destination)}`
    const word = shellPath(path)
    // It is added first, so that at no moment is it merely let go.
    return [
      commandFor(config, 'add', '--encrypt', word),
      commandFor(config, 'exclude', '--labels', shellWord(label.name), word),
      commandFor(config, 'backup'),
    ].join(' && ')
  }
  const findings = (await findSecrets(paths, options.signal)).map(
    ({path, holds}): Finding => ({
      kind: 'secret',
      label: label.name,
      path,
      message: `holds ${holds}; "${label.name}" is not encrypted`,
      fix: fixFor(path),
    }),
  )
  return [...findings, ...(await checkPreviousVersions(run, ignored))]
}
