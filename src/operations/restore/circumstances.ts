import {findByPath} from '../../manifest/search.js'
import {isWhole} from '../../mappings/roots.js'
import type {RestoreWish} from '../../sections/section.js'
import {isWanted} from '../../sections/section.js'
import {restoreFlagsFor, SECTIONS, sectionOf} from '../../sections/table.js'
import {distinct} from '../../system/long-lists.js'
import {childPath, withTilde} from '../../system/paths.js'
import {platform} from '../../system/platform/platform.js'
import {countOf} from '../../system/quantities.js'
import {warnOfUnsaved} from '../shared/latest-backup.js'
import type {LabelRestore} from './label-restore.js'

/** What a person should know of this backup, whichever part of it they restore. */
export function noteCircumstances(part: LabelRestore, wish: RestoreWish): void {
  const {header} = part.backup.manifest
  const {notify} = part.run
  const [then, now] = [`${header.machine.platform} ${header.machine.arch}`, `${platform().name} ${process.arch}`]
  if (then !== now) {
    notify({
      level: 'warning',
      message: `this backup was made on ${then}, and this machine is ${now}`,
      fix: 'Programs in it may not run here, and paths such as /usr/local/bin/brew may differ.',
    })
  }
  for (const {tool, from} of part.settings?.waiting ?? []) {
    const message = `this system looks for the settings of ${tool} in another folder`
    notify({level: 'note', path: from, message, fix: 'To put them there: computer-refresh restore CONFIG --all'})
  }
  for (const {tool, from, to} of part.settings?.overtaken ?? []) {
    const message = `these settings of ${tool} are not moved, as the backup now has files in ${withTilde(to)} too`
    notify({level: 'note', path: from, message, fix: 'This system reads those. Copy over what you want.'})
  }
  if (!part.globs.isEmpty) return
  warnOfUnsaved(header, notify)
  noteLeftBehind(part, wish)
  if (part.isInPlace && header.config !== '') noteNeverSaved(part)
}

/** What the backup holds that needs a flag which was not given. */
function noteLeftBehind(part: LabelRestore, wish: RestoreWish): void {
  const {entries} = part.backup.manifest
  const optional = SECTIONS.filter(({restoreFlags}) => restoreFlags.length > 0).reverse()
  const others = entries.filter((entry) => entry.type !== 'directory' && optional.includes(sectionOf(entry)))
  const held = optional.flatMap((section) => {
    const units = others
      .filter((entry) => sectionOf(entry) === section)
      .map((entry) => section.unitOf?.(entry) ?? entry.path)
    return units.length === 0 || isWanted(section, wish)
      ? []
      : countOf(new Set(units).size, section.nouns.entry, section.nouns.entries)
  })
  if (held.length === 0) return
  const fix = `To have those too: computer-refresh restore${restoreFlagsFor(others)}`
  part.run.notify({level: 'note', message: `"${part.label.name}" also has ${held.join(' and ')}`, fix})
}

/** The YAML file may have grown since the last backup, or that may have run only some sections. */
function noteNeverSaved(part: LabelRestore): void {
  const {header, entries} = part.backup.manifest
  const origins = [...distinct(entries, (entry) => entry.origin)]
  for (const mapping of part.label.mappings.filter((each) => !each.optional)) {
    const tops = [mapping.to, ...origins.filter(({from}) => from === withTilde(mapping.from)).map(({to}) => to)]
    for (const file of isWhole(mapping) ? [''] : mapping.files) {
      const path = childPath(mapping.from, file)
      const isSaved = tops.some((top) => childPath(top, file) === '' || findByPath(entries, childPath(top, file)))
      if (isSaved || header.unsaved?.some((unsaved) => unsaved.path === withTilde(path))) continue
      part.run.notify({level: 'warning', path, message: 'the YAML file names this, but the backup does not hold it'})
    }
  }
}
