import {SETTING_NAMES} from '../../config/types.js'
import {findByPath} from '../../manifest/search.js'
import {type Section, takesLists} from '../section.js'
import {auditSettings} from './audit.js'
import {gatherKind} from './capture.js'
import {carryOverSettings} from './earlier.js'
import {settingsInstaller} from './installer.js'
import {isOfThisSystem, KINDS, latestPathOf, namesChosenIn, originOf} from './table.js'

/** What is in no ordinary file. Each kind is saved as text by the system's own program, and comes back through it. */
export const settings: Section = {
  nouns: {source: 'settings', entry: 'list of settings', entries: 'lists of settings'},
  holds: 'lists',
  runsPrograms: true,
  choices: {names: SETTING_NAMES, chosenIn: namesChosenIn},
  sources: (label) =>
    namesChosenIn(label).map((name) => ({
      origin: originOf(name),
      line: label.line,
      async gather(collector) {
        const kind = KINDS.find((each) => each.name === name && isOfThisSystem(each))
        if (kind) await gatherKind(kind, label.settings === 'auto', collector)
      },
    })),
  carryOver: carryOverSettings,
  installsInPlaceOf: (entries) =>
    KINDS.filter((kind) => isOfThisSystem(kind) && findByPath(entries, latestPathOf(kind.place))).flatMap(
      (kind) => kind.database?.() ?? [],
    ),
  restoreFlags: [],
  writesFiles: takesLists,
  installer: settingsInstaller,
  accountFor: auditSettings,
}
