import {statSync} from 'node:fs'
import {ifAble, UsageError} from '../../system/errors.js'
import type {Notify} from '../../system/notice.js'
import {ancestorsOf} from '../../system/paths.js'
import {shellWord} from '../../system/shell-words.js'
import {mended, SPACE_IN_BRACES, withoutSpacesInBraces} from '../../system/slips.js'
import {globTest} from '../../walker/item-glob.js'
import type {Rule, WalkItem} from '../../walker/rule.js'
import {itemAt} from '../../walker/traverse.js'

export interface FilterFlags {
  exclude: readonly string[]
  includeOnly: readonly string[]
  includeAbsolute: readonly string[]
  gitignore: boolean
  filterWith: readonly string[]
  shell?: string
  shellHeadArgs: readonly string[]
  shellTailArgs: readonly string[]
  onShellOutput?(text: string): void
}

type Test = (item: WalkItem) => boolean

function anyGlob(globs: readonly string[], root: string): Test {
  const tests = globs.map((glob) => globTest(glob, root))
  return (item) => tests.some((test) => test(item))
}

const excluding = (name: string, matches: Test): Rule => ({name, matches, action: () => 'exclude'})

/** Whether `--include-only` takes an item: it matches, or lies in a directory that does. */
export function chosenTest({includeOnly, includeAbsolute}: FilterFlags, root: string): Test {
  if (includeOnly.length === 0) return () => true
  const matches = anyGlob([...includeOnly, ...includeAbsolute], root)
  return (item) =>
    matches(item) || ancestorsOf(item.relativePath).some((path) => matches(itemAt(root, path, 'directory')))
}

async function shellRule(command: string, flags: FilterFlags): Promise<Rule> {
  const {shell: program, shellHeadArgs, shellTailArgs: tail, onShellOutput: onOutput} = flags
  const isScript = ifAble(() => statSync(command).isFile())
  // Without `-c` a shell takes the command for the name of a script.
  const head = shellHeadArgs.length > 0 || isScript ? shellHeadArgs : ['-c']
  const {shellTest} = await import('../../walker/shell-test.js')
  const keeps = shellTest(command, {shell: program === undefined ? undefined : {program, head, tail}, onOutput})
  return excluding(`--filter-with ${command}`, (item) => !keeps(item))
}

/** `--include-absolute` overrides the other patterns and git, and leaves the last word to `--filter-with`. */
export async function rulesOfFlags(flags: FilterFlags, root: string, notify: Notify): Promise<Rule[]> {
  if ([flags.exclude, flags.includeOnly, flags.includeAbsolute, flags.filterWith].flat().includes('')) {
    throw new UsageError('A glob or command is empty.', ['Check for a shell variable that is not set.'])
  }
  for (const glob of [flags.exclude, flags.includeOnly, flags.includeAbsolute].flat()) {
    const warn = (cause: string, fix: string): void =>
      notify({level: 'warning', message: `the glob ${glob} is used as it stands: ${cause}`, fix})
    const [slip] = mended(glob).slips.filter(({isGlaring}) => isGlaring)
    const unspaced = withoutSpacesInBraces(glob)
    if (slip) warn(`it has ${slip.cause}`, slip.fix)
    else if (unspaced !== glob) warn(SPACE_IN_BRACES, `Write it as: ${shellWord(unspaced)}`)
    else if (/[,;|] ?\*/.test(glob.replace(/\{.*\}/, '')))
      warn('it is one glob, not a list', 'Give the flag once for each.')
  }
  const rules = flags.exclude.map((glob) => excluding(`--exclude ${glob}`, globTest(glob, root)))
  if (flags.includeOnly.length > 0) {
    const isChosen = chosenTest(flags, root)
    rules.push(excluding('--include-only', (item) => item.type !== 'directory' && !isChosen(item)))
  }
  if (flags.gitignore) {
    const isIgnored = (await import('../../walker/gitignored.js')).gitignoredTest(root, notify)
    rules.push(excluding('--gitignore', (item) => isIgnored(item) === true))
  }
  const isSpared = anyGlob(flags.includeAbsolute, root)
  return [
    ...rules.map((rule) => excluding(rule.name, (item) => rule.matches(item) && !isSpared(item))),
    ...(await Promise.all(flags.filterWith.map((command) => shellRule(command, flags)))),
  ]
}
