import type {Config} from './types.js'

export async function loadConfig(_file: string): Promise<Config> {
  throw new Error('not available yet')
}
