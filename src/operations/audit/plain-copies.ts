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
  planned: ReturnType<AuditedLabel['planned']>,
  ignored: Ignored,
): Promise<Finding[]> {
  const {config, label, options} = run
  const uncommitted = new Set<string>()
  function* sources(): Generator<string> {
    for (const file of planned) {
      const path = file.kind === 'generated' ? uncommittedSourceOf(file) : sourcePathOf(file)
      if (path === undefined || ignored.has(path)) continue
      if (file.kind === 'generated') uncommitted.add(path)
      yield path
    }
  }
  const fixFor = (path: string): string => {
    // No rule has a say in unpushed work.
    if (uncommitted.has(path))
      return `Have git ignore it, or in ${withTilde(config.file)}:${label.line}, ${encryptionAdvice(label.destination)}`
    const word = shellPath(path)
    // It is added first, so that at no moment is it merely let go.
    return [
      commandFor(config, 'add', '--encrypt', word),
      commandFor(config, 'exclude', '--labels', shellWord(label.name), word),
      commandFor(config, 'backup'),
    ].join(' && ')
  }
  const secrets = new Map((await findSecrets(sources(), options.signal)).map(({path, holds}) => [path, holds]))
  const findings = [...secrets].map(
    ([path, holds]): Finding => ({
      kind: 'secret',
      label: label.name,
      path,
      message: `holds ${holds}; "${label.name}" is not encrypted`,
      fix: fixFor(path),
    }),
  )
  return [...findings, ...(await checkPreviousVersions(run, ignored))]
}
