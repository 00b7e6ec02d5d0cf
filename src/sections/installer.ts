// How a section offers what only another program can bring back, such as packages and settings. `restore --install`
// shows each group, asks, and runs its steps. The to-do list shows the same groups and runs nothing.

import type {Backup} from '../destinations/destination.js'
import type {Notify} from '../system/notice.js'
import type {RunOptions} from '../system/programs.js'

/** One of a section's stored files. Others may have altered it, so nothing in it may become an option or shell text. */
export interface SavedList {
  /** Its stored path. */
  path: string
  /** The `from` of its origin, such as `npm`. */
  from: string
  text: string
}

/** Plain data, so that the to-do list can be worked out again without the backup. */
export interface SavedLists {
  lists: SavedList[]
  /** The system on which they were made, as `process.platform` names it. */
  platform: string
  oldHomes: readonly string[]
  /** This very machine wrote the backup. */
  madeHere?: boolean
}

export interface OfferContext {
  notify: Notify
  signal?: AbortSignal
  /** Whether the program at this path may be asked anything. One that came from the backup may not, without `--install`. */
  mayRun?(path: string): boolean
  /** Only the group of this name is needed, and only the steps that `wants` takes. Any others are dropped. */
  only?: string
  wants?(group: string, step: string): boolean
}

export interface Runner {
  /** Whether somebody is there to type a password. */
  hasTerminal: boolean
  signal?: AbortSignal
  /** Runs a program from the PATH where the person can see it and answer it. Throws, saying why, if it fails. */
  run(program: string, args: readonly string[], options?: Pick<RunOptions, 'env'>): Promise<void>
  /** The same, under sudo. */
  runAsRoot(program: string, args: readonly string[]): Promise<void>
}

/** One package or setting that this machine lacks. */
export interface InstallStep {
  /** Unique in its group, and the same each time that it is offered. */
  name: string
  /** All that it would run or change, for the person who is asked. */
  shown: string[]
  /**
   * For a step that can be undone: JSON from which `takeBack` does that. It is asked for just before `run`, and is in the
   * undo journal before `run` begins. If this throws, the step is not run.
   */
  remember?(): Promise<unknown>
  /** Throws if it fails, which does not stop the other steps. */
  run(runner: Runner): Promise<void>
}

/** What one question is about: one package manager, or one kind of settings. */
export interface InstallGroup {
  /** Such as `npm` or `dconf`. */
  name: string
  /** What its steps amount to, such as "3 npm packages" or "the crontab". */
  title: string
  steps: InstallStep[]
  /** Shown ahead of what the steps show, such as a command that several of them share. */
  shown?: string[]
  /** Lines for a POSIX shell that do the same by hand. */
  commands?: string[]
  /** Why it cannot run yet, such as a missing program. Each group is offered afresh once those before it have run. */
  waitsFor?: string
}

/** Something saved that no step can bring back on this machine. */
export interface Unavailable {
  what: string
  why: string
  /** The things that `what` counts. */
  names?: string[]
  /** Restored files that it is about, by their absolute paths. */
  paths?: string[]
}

export interface Offer {
  /** In the order in which to run them. None is empty. */
  groups: InstallGroup[]
  unavailable: Unavailable[]
  /** What it adds to the result of a label's restore. */
  report?: object
}

export interface Installer {
  /** More lists, made from files that other sections hold and that only its program can put into effect. */
  listsAmongFiles?(backup: Backup, context: OfferContext): Promise<SavedList[]>
  /** What the lists hold that this machine lacks now. It only looks, since every restore and dry run calls it. */
  offer(saved: SavedLists, context: OfferContext): Promise<Offer>
  /**
   * Undoes a step, from what it remembered. The step may have failed, or never begun, so this looks first: it is
   * `untouched` if all is as it was before, and `edited`, and left alone, if it has been changed since. Throws if it fails.
   */
  takeBack?(remembered: unknown, runner: Runner): Promise<'returned' | 'untouched' | 'edited'>
}
