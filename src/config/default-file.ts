import fs from 'node:fs'
import {join} from 'node:path'

export const USUAL_NAME = 'refresh.yml'
export const USUAL_NAMES = [USUAL_NAME, 'refresh.yaml']

/** The YAML file of a folder: refresh.yml, unless there is only a refresh.yaml. It need not exist. */
export function configFileIn(folder = '.'): string {
  return USUAL_NAMES.map((name) => join(folder, name)).find((path) => fs.existsSync(path)) ?? join(folder, USUAL_NAME)
}
