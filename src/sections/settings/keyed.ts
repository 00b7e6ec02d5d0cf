// Comparing, applying and undoing, for every kind of settings that is a set of keys with values.

import type {InstallStep, Runner, Unavailable} from '../installer.js'
import type {Kind, Remembered} from './kind.js'
import type {Asking} from './program.js'

export type Values = ReadonlyMap<string, string>
/** Null takes the key away. */
export type Writes = ReadonlyMap<string, string | null>

export interface KeyedKind extends Omit<Kind, 'lacking' | 'together' | 'offer' | 'takeBack'> {
  /** Throws if the text is not of this kind. */
  parse(text: string): Values
  format(values: Values): string
  /** Leaves every other key as it is. */
  write(file: string, writes: Writes, runner: Runner): Promise<void>
  /** The value that stands for the saved one on this machine, or why there is none. Undefined if none is needed. */
  adapt(key: string, value: string, file: string, asking: Asking): Promise<string | Unavailable | undefined>
  /** The name of the step that sets this key. */
  stepOf(key: string, file: string): string
  /** The line that sets it by hand, if there is one that a person could type. */
  command?(key: string, value: string): string
  /** For a person who is asked. Without it, they are shown the command. */
  show?(key: string, value: string, file: string): string
  showValue?(value: string): string
}

export const sortedByKey = (values: Values): [string, string][] => [...values].sort(([a], [b]) => (a < b ? -1 : 1))

export function keyed(kind: KeyedKind): Kind {
  const parse = (text: string): Values => (text === '' ? new Map() : kind.parse(text))
  const format = (values: Values): string => (values.size === 0 ? '' : kind.format(values))
  const differing = (saved: Values, here: Values): Values =>
    new Map([...saved].filter(([key, value]) => here.get(key) !== value))

  const replacing = (now: string | undefined): string =>
    now === undefined ? '' : `  (in place of ${kind.showValue?.(now) ?? now})`

  const stepFor = (file: string, name: string, values: Values, here: Values): InstallStep => ({
    name,
    shown: [...values].map(
      ([key, value]) => `${kind.show?.(key, value, file) ?? kind.command?.(key, value)}${replacing(here.get(key))}`,
    ),
    async remember(): Promise<Remembered> {
      const now = parse(await kind.read(file, {}))
      return {file, changes: [...values].map(([key, after]) => ({key, before: now.get(key) ?? null, after}))}
    },
    run: (runner) => kind.write(file, values, runner),
  })

  return {
    ...kind,
    lacking: (saved, here) => format(differing(parse(saved), parse(here))),
    together: (first, second) => format(new Map([...parse(second), ...parse(first)])),

    async offer(file, saved, hereText, asking) {
      const here = parse(hereText)
      const byStep = new Map<string, Map<string, string>>()
      const unavailable: Unavailable[] = []
      for (const [key, savedValue] of differing(parse(saved), here)) {
        const value = await kind.adapt(key, savedValue, file, asking)
        const name = kind.stepOf(key, file)
        if (typeof value === 'object') unavailable.push(value)
        else if (value !== undefined && value !== here.get(key))
          byStep.set(name, (byStep.get(name) ?? new Map()).set(key, value))
      }
      const steps = [...byStep].map(([name, values]) => stepFor(file, name, values, here))
      const commands = [...byStep.values()].flatMap((values) =>
        [...values].flatMap(([key, value]) => kind.command?.(key, value) ?? []),
      )
      return {steps, commands, unavailable}
    },

    // Key by key, since one key that was changed afterwards is no reason to leave its neighbours.
    async takeBack({file, changes}, runner) {
      const here = parse(await kind.read(file, runner))
      const changed = changes.filter(({key, before}) => (here.get(key) ?? null) !== before)
      const ours = changed.filter(({key, after}) => here.get(key) === after)
      if (ours.length > 0) await kind.write(file, new Map(ours.map(({key, before}) => [key, before])), runner)
      if (ours.length < changed.length) return 'edited'
      return ours.length > 0 ? 'returned' : 'untouched'
    },
  }
}

/** Those of the writes that give a key a value, and the keys that the others take away. */
export function splitWrites(writes: Writes): {values: Values; removed: string[]} {
  const values = new Map([...writes].filter((write): write is [string, string] => write[1] !== null))
  return {values, removed: [...writes.keys()].filter((key) => !values.has(key))}
}
