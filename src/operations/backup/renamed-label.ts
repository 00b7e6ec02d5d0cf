import {isEncrypted, nameOf} from '../../destinations/address.js'
import type {Destination} from '../../destinations/destination.js'
import {labelFolder} from '../../destinations/mirror/layout.js'
import {openDestination} from '../../destinations/open.js'
import {originKey} from '../../manifest/entry.js'
import {rootsOf} from '../../sections/table.js'
import {RefreshError} from '../../system/errors.js'
import type {LabelRun} from '../shared/run.js'

/** For a label's first backup to a mirror. Under a new name it would store every copy twice, beside stale ones. */
export async function refuseRenamedLabel({config, label, options}: LabelRun, destination: Destination): Promise<void> {
  const spec = label.destination
  if (spec.type === 'zip' || isEncrypted(spec)) return
  const own = new Set(rootsOf(label).map(({origin}) => originKey(origin)))
  for (const name of (await destination.labels()).filter(
    (saved) => !config.labels.some((each) => each.name === saved),
  )) {
    const other = await openDestination(spec, {label: name, keepDays: 0, notify() {}, signal: options.signal})
    const backup = await other
      .read()
      .catch(() => undefined)
      .finally(() => other.close())
    const origins = new Set(backup?.manifest.entries.map((entry) => entry.origin))
    if (![...origins].some((origin) => own.has(originKey(origin)))) continue
    throw new RefreshError(
      'RENAMED_LABEL',
      `${nameOf(spec)} holds these same sources under the label "${name}", which the YAML file no longer has. Nothing was written.`,
      [
        `If you renamed the label, rename ${labelFolder(name)} there to ${labelFolder(label.name)}.`,
        'To keep that backup and start another beside it, add --adopt.',
      ],
    )
  }
}
