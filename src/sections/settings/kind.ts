import type {SettingName} from '../../config/types.js'
import type {Platform} from '../../system/platform/interface.js'
import type {Installer, InstallStep, Runner, Unavailable} from '../installer.js'
import type {Asking} from './program.js'

/** The code of an error from `read`, where the program ran well and what it reads is beyond use. */
export const DAMAGED_SOURCE = 'DAMAGED_SOURCE'

/** One kind of settings, and the system's program for it. Its texts are empty where there is nothing. */
export interface Kind {
  /** Its word in the YAML file. */
  name: SettingName
  /** Its file, or its folder of files, below `settings` in a backup. */
  place: string
  /** In words, such as "the crontab". */
  what: string
  /** The only system that has it. */
  system?: Platform['family']

  /** For a folder: the files that it would have now. */
  files?(asking: Asking): Promise<string[]>
  /** For a folder: the files that the system may hide from one run and show to the next. */
  hideable?(): string[]
  /** What this machine has, in the same words for as long as nothing changes. Throws if it cannot be told. */
  read(file: string, asking: Asking): Promise<string>
  /** Whether there are such settings here, although their program is missing. */
  existsWithoutProgram?(): boolean
  /** The one file in which its program keeps them all, if that program is here. */
  database?(): string | undefined
  /** Whether a new machine would have the same, so that nothing is lost with it. */
  isUsual?(text: string): boolean
  /** A path as it must be written inside its text. */
  escape?(path: string): string
  /** In place of `escape`, where the spelling depends on what stands around the path. */
  withThisHome?(text: string, oldHomes: readonly string[]): string

  /** The part of `saved` that `here` does not have. */
  lacking(saved: string, here: string): string
  /** All of both. Where they disagree, `first` wins. */
  together(first: string, second: string): string

  /** The steps that would give this machine what it lacks of `saved`. */
  offer(file: string, saved: string, here: string, asking: Asking): Promise<Offered>
  takeBack(remembered: Remembered, runner: Runner): ReturnType<NonNullable<Installer['takeBack']>>
}

interface Offered {
  steps: InstallStep[]
  /** Lines for a POSIX shell that do the same by hand. */
  commands: string[]
  unavailable: Unavailable[]
}

/** What a step changes, for the undo journal. Null stands for nothing. */
export interface Remembered {
  file: string
  changes: {key: string; before: string | null; after: string}[]
}
