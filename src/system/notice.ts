/**
 * Something a person should hear about. A `problem` is an item left undone and makes the exit code 3; a `warning` and
 * a `note` leave it 0. The text is raw: the code that prints it escapes control characters.
 */
export interface Notice {
  level: 'problem' | 'warning' | 'note'
  /** Shown first, as "path: message". Absolute, or a stored path. */
  path?: string
  message: string
  /** All that a notice about several paths stands for. */
  paths?: string[]
  /** What to do or type next. */
  fix?: string
}

export type Notify = (notice: Notice) => void

/** Questions for the person at the terminal. Absent where nobody can answer: pipes, `watch`, the library. */
export interface Prompts {
  confirm(question: string, byDefault: boolean): Promise<boolean>
  text(question: string): Promise<string>
  secret(question: string): Promise<string>
}

/** A path as a question shows it, in which no name can pass for a line of the question. */
export const inQuestion = (path: string): string => JSON.stringify(path).slice(1, -1)
