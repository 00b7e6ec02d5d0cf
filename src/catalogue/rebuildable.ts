// What it means that something is rebuildable, and how each kind is made again.

export interface Rebuildable {
  kind: string
  /** A clause that can follow "because". */
  evidence: string
}

const ADVICE = {
  cache: undefined,
  'Node packages': 'npm install (or the same with pnpm, yarn or bun)',
  'web build': "Run the project's build script.",
  'Python environment':
    "Make the environment again, with uv sync or python3 -m venv, and install the project's packages.",
  'Python tools': 'Install each again with pipx install or uv tool install.',
  'Rust build': 'cargo build',
  'Rust programs': 'Install rustup, and then each program with cargo install.',
  'Go packages': 'go mod vendor',
  'Maven build': 'mvn package',
  'Gradle build': 'gradle build',
  'sbt build': 'sbt compile',
  'Leiningen build': 'lein compile',
  '.NET build': 'dotnet build',
  'Ruby gems': 'bundle install',
  'PHP packages': 'composer install',
  'Swift build': 'swift build',
  'Xcode build': 'Build the project in Xcode.',
  CocoaPods: 'pod install',
  'Carthage build': 'carthage bootstrap',
  'Dart build': 'dart pub get (or flutter pub get)',
  'Elixir build': 'mix deps.get && mix compile',
  'Stack build': 'stack build',
  'Cabal build': 'cabal build',
  'OCaml build': 'dune build',
  'Zig build': 'zig build',
  'CMake build': 'Run cmake again, and then the build.',
  'Terraform providers': 'terraform init',
  toolchain: 'Install the versions that you need again, with the manager that this folder belongs to.',
  'editor extensions': 'Install them again in the editor. The file extensions.json in their folder lists them.',
} as const

export type RebuildableKind = keyof typeof ADVICE

/** The command or sentence that makes this kind again. Undefined for a mere cache, which fills by itself. */
export function rebuildAdviceOf(kind: string): string | undefined {
  return Object.hasOwn(ADVICE, kind) ? ADVICE[kind as RebuildableKind] : undefined
}
