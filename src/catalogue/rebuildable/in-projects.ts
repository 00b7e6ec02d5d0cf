// Folders that a tool makes wherever it is run, each known by what lies in it or beside it.
import {dirname} from 'node:path'
import {baseName} from '../../system/paths.js'
import {beside, both, holding, holds, type Sort, textOf} from './evidence.js'
import {PYTHON_ENVIRONMENT} from './python-environment.js'

const words = (text: string): string[] => text.split(' ')

const NODE = beside('package.json')
const GRADLE = beside('build.gradle', 'build.gradle.kts', 'settings.gradle', 'settings.gradle.kts')
const DOTNET = beside('*.csproj', '*.fsproj', '*.vbproj')
const PYTHON = beside('pyproject.toml', 'setup.py', 'setup.cfg', 'tox.ini', 'noxfile.py')
const CHROMIUM = both(beside('Local State', 'Preferences', 'Network Persistent State', 'Local Storage'), (folder) =>
  /\/(\.[^/]+|Library|snap)\//.test(folder) ? "it is among an application's data" : undefined,
)

/** By the names that such a folder has. The first sort with evidence decides. */
const NAMED: readonly (Sort & {names: readonly string[]})[] = [
  {names: ['node_modules'], kind: 'Node packages', evidence: NODE},
  {names: words('.next .nuxt .svelte-kit .astro .docusaurus'), kind: 'web build', keepsData: true, evidence: NODE},
  {names: words('.parcel-cache .turbo'), kind: 'cache', evidence: NODE, except: ['config.json']},
  {names: ['.angular'], kind: 'cache', evidence: beside('angular.json'), only: ['cache']},
  {
    names: ['.yarn'],
    kind: 'Node packages',
    evidence: beside('yarn.lock'),
    only: words('cache unplugged install-state.gz'),
  },
  {names: ['__pycache__'], kind: 'cache', evidence: holding('*.pyc'), only: ['*.pyc']},
  {names: ['.tox', '.nox'], kind: 'cache', evidence: PYTHON},
  {names: ['target'], kind: 'Rust build', keepsData: true, evidence: beside('Cargo.toml')},
  {names: ['target'], kind: 'Maven build', keepsData: true, evidence: beside('pom.xml')},
  {names: ['target'], kind: 'sbt build', keepsData: true, evidence: beside('build.sbt')},
  {names: ['target'], kind: 'Leiningen build', keepsData: true, evidence: beside('project.clj')},
  {names: ['.gradle'], kind: 'cache', evidence: GRADLE, except: words('*.properties init.* *.jks *.keystore')},
  {
    names: ['build'],
    kind: 'Gradle build',
    keepsData: true,
    evidence: GRADLE,
    only: words('classes distributions generated intermediates kotlin libs outputs reports resources test-results tmp'),
    // Without the mapping of a released app, its crash reports cannot be read.
    except: ['outputs/mapping'],
  },
  {names: ['obj'], kind: '.NET build', evidence: DOTNET, only: words('Debug Release project.* *.nuget.*')},
  {names: ['bin'], kind: '.NET build', keepsData: true, evidence: DOTNET, only: words('Debug Release')},
  {names: ['vendor'], kind: 'PHP packages', evidence: both(beside('composer.json'), holding('autoload.php'))},
  {names: ['vendor'], kind: 'Go packages', evidence: both(beside('go.mod'), holding('modules.txt'))},
  {names: ['vendor'], kind: 'Ruby gems', evidence: both(beside('Gemfile'), holding('bundle')), only: ['bundle']},
  {names: ['.build'], kind: 'Swift build', keepsData: true, evidence: beside('Package.swift')},
  {names: ['DerivedData'], kind: 'Xcode build', keepsData: true, evidence: beside('*.xcodeproj', '*.xcworkspace')},
  {names: ['Pods'], kind: 'CocoaPods', evidence: beside('Podfile')},
  {names: ['Carthage'], kind: 'Carthage build', evidence: beside('Cartfile'), only: words('Build Checkouts')},
  {names: ['.dart_tool'], kind: 'Dart build', evidence: beside('pubspec.yaml')},
  {names: ['build'], kind: 'Dart build', keepsData: true, evidence: both(beside('pubspec.yaml'), beside('.dart_tool'))},
  {names: ['_build'], kind: 'Elixir build', keepsData: true, evidence: beside('mix.exs')},
  {names: words('deps .elixir_ls'), kind: 'Elixir build', evidence: beside('mix.exs')},
  {
    names: ['.stack-work'],
    kind: 'Stack build',
    keepsData: true,
    evidence: beside('stack.yaml', 'package.yaml', '*.cabal'),
  },
  {names: ['dist-newstyle'], kind: 'Cabal build', keepsData: true, evidence: beside('cabal.project', '*.cabal')},
  {names: ['_build'], kind: 'OCaml build', keepsData: true, evidence: beside('dune-project')},
  {names: ['zig-out'], kind: 'Zig build', keepsData: true, evidence: beside('build.zig')},
  {names: words('.zig-cache zig-cache'), kind: 'Zig build', evidence: beside('build.zig')},
  // The rest of it says which workspace and backend are in use.
  {
    names: ['.terraform'],
    kind: 'Terraform providers',
    evidence: beside('*.tf'),
    only: words('providers plugins modules'),
  },
  {
    names: [
      'Code Cache',
      ...words('Cache CachedData CachedExtensionVSIXs GPUCache ShaderCache GrShaderCache GraphiteDawnCache'),
      ...words('DawnCache DawnGraphiteCache DawnWebGPUCache component_crx_cache extensions_crx_cache'),
    ],
    kind: 'cache',
    evidence: CHROMIUM,
  },
  {names: words('cache2 startupCache shader-cache'), kind: 'cache', evidence: beside('prefs.js')},
]

const CMAKE_BUILD: Sort = {
  kind: 'CMake build',
  keepsData: true,
  evidence(folder) {
    // After `cmake .` the sources are in the same folder.
    if (!holds(folder, 'CMakeCache.txt') || holds(folder, 'CMakeLists.txt')) return undefined
    const hasSources = [dirname(folder), dirname(dirname(folder))].some((each) => holds(each, 'CMakeLists.txt'))
    return hasSources ? `${baseName(folder)} holds CMakeCache.txt, and its project has a CMakeLists.txt` : undefined
  },
}

/** From the Cache Directory Tagging Specification. */
const TAG_SIGNATURE = 'Signature: 8a477f597d28d172789f06886806bc55'

const TAGGED: Sort = {
  kind: 'cache',
  evidence: (folder) =>
    textOf(folder, 'CACHEDIR.TAG').startsWith(TAG_SIGNATURE)
      ? `${baseName(folder)} holds a CACHEDIR.TAG with the signature`
      : undefined,
  // Solana's tools keep the only copy of a program's key there.
  except: ['deploy/*keypair.json'],
}

/** The sorts that a folder may be of, by its own name and those in it, most exact first. Most folders have none. */
export function sortsOf(folder: string): Sort[] {
  const name = baseName(folder)
  return [
    ...NAMED.filter(({names}) => names.includes(name)),
    ...(/build|^out|debug|release/i.test(name) ? [CMAKE_BUILD] : []),
    ...(holds(folder, 'pyvenv.cfg') ? [PYTHON_ENVIRONMENT] : []),
    ...(holds(folder, 'CACHEDIR.TAG') ? [TAGGED] : []),
  ]
}
