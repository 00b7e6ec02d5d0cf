// A package list is a line for each package. One that no registry has is a remark: `# NAME was installed from ...`.

export function linesOf(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'))
}

export const remarksOf = (text: string): string[] => text.match(/^# .*/gm) ?? []
export const isRemark = (line: string): boolean => line.startsWith('# ')
export const sorted = (lines: readonly string[]): string[] => [...new Set(lines)].sort()

/** What a manager's program said when it was asked for its list. */
export interface Answer {
  stdout: string
  stderr: string
  failed: boolean
}

/** For a list that needs more than one question. */
export interface Inquiry {
  /** Asks the manager's program again. Throws if it fails. */
  ask(args: string[]): Promise<string>
  warn(message: string, fix?: string): void
}
