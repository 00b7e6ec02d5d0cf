// What in a virtual environment is made again by making it anew and installing its packages.
import {lstatIfPresent, namesIn} from '../../system/disk.js'
import {baseName, childPath} from '../../system/paths.js'
import {isFolder} from '../../system/places.js'
import {holding, type Sort, textOf} from './evidence.js'

const MADE_WHOLE = 'pyvenv.cfg include share man Lib Scripts CACHEDIR.TAG .gitignore .lock'.split(' ')
const AT_TOP = [...MADE_WHOLE, 'bin', 'lib', 'lib64']

/** What venv, virtualenv and uv put in bin. */
const OWN_PROGRAM =
  /^((python|pypy|𝜋thon)(\d+(\.\d+)?t?)?|[Aa]ctivate(\.(bat|csh|fish|nu|ps1|xsh)|_this\.py)?|(deactivate|pydoc)\.bat|__pycache__)$/u
const RECORDED_PROGRAM = /^"?(?:\.\.\/)+bin\/([^",\n]+)/gm

const namesAt = (folder: string): string[] => (isFolder(folder) ? namesIn(folder) : [])

/** The folders in which each installed package lists its files. */
function recordFoldersOf(environment: string): string[] {
  const inside = (folder: string): string[] => namesAt(folder).map((name) => childPath(folder, name))
  return ['lib', 'lib64']
    .flatMap((lib) => inside(childPath(environment, lib)))
    .flatMap((version) => inside(childPath(version, 'site-packages')))
    .filter((path) => path.endsWith('.dist-info'))
}

/** Paths in bin. Records are read only while something there is unexplained. */
function programsMadeIn(environment: string): string[] {
  const names = namesAt(childPath(environment, 'bin'))
  const made = names.filter((name) => OWN_PROGRAM.test(name))
  const unexplained = new Set(names.filter((name) => !OWN_PROGRAM.test(name)))
  for (const folder of unexplained.size > 0 ? recordFoldersOf(environment) : []) {
    for (const [, path = ''] of textOf(folder, 'RECORD').matchAll(RECORDED_PROGRAM)) {
      made.push(path)
      unexplained.delete(path)
    }
    if (unexplained.size === 0) break
  }
  return made
}

export const PYTHON_ENVIRONMENT: Sort = {
  kind: 'Python environment',
  evidence: holding('pyvenv.cfg'),
  only(folder) {
    // After `python -m venv .` the project and its environment are one folder, and may share any folder in it.
    const isApart = /env/i.test(baseName(folder)) || namesIn(folder).every((name) => AT_TOP.includes(name))
    return [
      ...(isApart ? MADE_WHOLE : []),
      'lib/py*/site-packages',
      lstatIfPresent(childPath(folder, 'lib64'))?.isSymbolicLink() ? 'lib64' : 'lib64/py*/site-packages',
      ...programsMadeIn(folder).map((path) => `bin/${path}`),
    ]
  },
}
