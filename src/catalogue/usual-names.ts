// The names that `init` writes in case they come to exist. Nobody need hear that one matches nothing.
import {TOOLS} from './tools.js'

export const PLUCKED = {
  files: {include: ['.env', '.env.*', '.envrc', '*.code-workspace', 'local.properties']},
  directories: {include: ['.idea', '.vscode']},
}

export const ALWAYS_EXCLUDED = ['.DS_Store']

export const oneGlobFor = (globs: readonly string[]): string =>
  globs.length > 1 ? `{${globs.join(',')}}` : globs.join()

export function isUsualExclusion(glob: string): boolean {
  const endsIn = (globs: readonly string[]): boolean => globs.length > 0 && glob.endsWith(`/${oneGlobFor(globs)}`)
  const isOfATool = (): boolean =>
    TOOLS.some(({caches = [], encrypted = []}) => [caches, [...caches, ...encrypted]].some(endsIn))
  return ALWAYS_EXCLUDED.includes(glob) || (/^~?\/.*\//.test(glob) && isOfATool())
}
