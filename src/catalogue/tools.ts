// Where common tools keep what a person would miss. home-places.ts says where the paths start.
// No path may lie inside another, so that a secret is never saved as part of a plain folder.

export interface Tool {
  name: string
  settings?: string[]
  /** Paths that hold, or often hold, a key, token or password. */
  secrets?: string[]
  /** A person's own programs. No search finds every secret in those, so they are not known to be harmless. */
  scripts?: string[]
  /** Globs, inside each of the tool's folders, for what is of no worth. `init` lets these go. */
  caches?: string[]
  /** Globs, inside its settings, for what is worth saving but not fit for a plain copy, such as drafts and plugins. */
  encrypted?: string[]
}

function vsCode(product: string): Pick<Tool, 'settings' | 'secrets'> {
  const inUser = (names: string[]): string[] => names.map((name) => `$APP/${product}/User/${name}`)
  return {
    settings: inUser(['settings.json', 'keybindings.json', 'tasks.json', 'snippets']),
    secrets: inUser(['mcp.json', 'profiles']),
  }
}

export const TOOLS: readonly Tool[] = [
  // Shells and prompts
  {name: 'Bash', settings: ['.bashrc', '.bash_profile', '.bash_login', '.bash_logout', '.bash_aliases', '.profile']},
  {
    name: 'Zsh',
    settings: ['.zshrc', '.zshenv', '.zprofile', '.zlogin', '.zlogout', '$CONFIG/zsh'],
    caches: ['.zcompdump*', '*.zwc'],
    encrypted: ['*history', '.histfile', '.zsh_sessions'],
  },
  {name: 'Oh My Zsh', settings: ['.oh-my-zsh/custom']},
  {name: 'Powerlevel10k', settings: ['.p10k.zsh']},
  {name: 'fish', settings: ['$CONFIG/fish']},
  {name: 'Nushell', settings: ['$APP/nushell'], encrypted: ['history.*']},
  {name: 'PowerShell', settings: ['$CONFIG/powershell']},
  {name: 'Starship', settings: ['$CONFIG/starship.toml']},
  {name: 'Readline', settings: ['.inputrc', '.editrc']},
  {name: 'Shell history', secrets: ['.bash_history', '.zsh_history', '$DATA/fish/fish_history']},
  {name: 'Atuin', settings: ['$CONFIG/atuin'], secrets: ['$DATA/atuin']},
  {name: 'direnv', settings: ['.direnvrc', '$CONFIG/direnv']},
  {name: 'Personal scripts', scripts: ['bin']},
  {name: 'Environment files', secrets: ['.env', '.envrc', '.secrets']},

  // Terminals
  {name: 'tmux', settings: ['.tmux.conf', '$CONFIG/tmux'], encrypted: ['plugins']},
  {name: 'GNU Screen', settings: ['.screenrc']},
  {name: 'Zellij', settings: ['$CONFIG/zellij']},
  {name: 'Alacritty', settings: ['.alacritty.toml', '.alacritty.yml', '$CONFIG/alacritty']},
  {name: 'kitty', settings: ['$CONFIG/kitty']},
  {name: 'WezTerm', settings: ['.wezterm.lua', '$CONFIG/wezterm']},
  {name: 'Ghostty', settings: ['$CONFIG/ghostty', '$MAC/com.mitchellh.ghostty']},
  {name: 'iTerm2', settings: ['Library/Preferences/com.googlecode.iterm2.plist', '$MAC/iTerm2/DynamicProfiles']},
  {name: 'Terminal.app', settings: ['Library/Preferences/com.apple.Terminal.plist']},
  {name: 'foot', settings: ['$CONFIG/foot']},
  {name: 'Konsole', settings: ['$CONFIG/konsolerc', '$DATA/konsole']},

  // Editors
  {
    name: 'Vim',
    settings: ['.vimrc', '.gvimrc', '.vim', '$CONFIG/vim'],
    encrypted: ['plugged', 'undo', 'undodir', 'swap', 'backup', '*.swp', '.netrwhist'],
  },
  {name: 'Neovim', settings: ['$CONFIG/nvim']},
  {
    name: 'Emacs',
    settings: ['.emacs', '.emacs.d', '.spacemacs', '$CONFIG/emacs'],
    caches: ['eln-cache', 'straight/build'],
    encrypted: ['elpa', 'straight', 'auto-save-list', 'backups', 'eshell', 'var', '.local', '.cache'],
  },
  {name: 'Doom Emacs', settings: ['.doom.d', '$CONFIG/doom']},
  {name: 'Helix', settings: ['$CONFIG/helix'], encrypted: ['runtime/grammars']},
  {name: 'Kakoune', settings: ['$CONFIG/kak']},
  {name: 'nano', settings: ['.nanorc', '$CONFIG/nano']},
  {name: 'micro', settings: ['$CONFIG/micro'], encrypted: ['backups', 'buffers']},
  {name: 'VS Code', ...vsCode('Code')},
  {name: 'VS Code Insiders', ...vsCode('Code - Insiders')},
  {name: 'VSCodium', ...vsCode('VSCodium')},
  {name: 'Cursor', ...vsCode('Cursor')},
  {name: 'Cursor', secrets: ['.cursor/mcp.json']},
  {name: 'Zed', settings: ['$CONFIG/zed'], caches: ['embeddings'], encrypted: ['conversations', 'prompts']},
  {name: 'Sublime Text', settings: ['$CONFIG/sublime-text/Packages/User', '$MAC/Sublime Text/Packages/User']},
  {
    name: 'JetBrains IDEs',
    secrets: ['$APP/JetBrains'],
    caches: ['Toolbox/cache', 'Toolbox/download'],
  },
  {name: 'IdeaVim', settings: ['.ideavimrc', '$CONFIG/ideavim']},
  {
    name: 'Xcode',
    settings: [
      'Library/Developer/Xcode/UserData/KeyBindings',
      'Library/Developer/Xcode/UserData/CodeSnippets',
      'Library/Developer/Xcode/UserData/FontAndColorThemes',
    ],
  },
  {name: 'EditorConfig', settings: ['.editorconfig']},

  // Version control
  {
    name: 'Git',
    settings: [
      '.gitconfig',
      '.gitignore',
      '.gitignore_global',
      '.gitattributes',
      '.gitmessage',
      '$CONFIG/git/config',
      '$CONFIG/git/ignore',
      '$CONFIG/git/attributes',
      '$CONFIG/git/hooks',
    ],
    secrets: ['.git-credentials', '$CONFIG/git/credentials'],
  },
  {name: 'GitHub CLI', settings: ['$CONFIG/gh/config.yml'], secrets: ['$CONFIG/gh/hosts.yml']},
  {name: 'GitLab CLI', secrets: ['$APP/glab-cli']},
  {name: 'lazygit', settings: ['$APP/lazygit/config.yml']},
  {name: 'Tig', settings: ['.tigrc', '$CONFIG/tig']},
  {name: 'Jujutsu', settings: ['.jjconfig.toml', '$APP/jj']},
  {name: 'Mercurial', settings: ['.hgrc', '$CONFIG/hg']},
  {name: 'Subversion', settings: ['.subversion/config'], secrets: ['.subversion/servers', '.subversion/auth']},

  // Keys and passwords
  {name: 'SSH', secrets: ['.ssh']},
  {name: 'GnuPG', secrets: ['.gnupg'], caches: ['S.*', '.#lk*', '*.lock', 'random_seed']},
  {name: 'netrc', secrets: ['.netrc', '.authinfo', '.authinfo.gpg']},
  {name: 'pass', secrets: ['.password-store']},
  {name: 'SOPS', secrets: ['$APP/sops']},
  {name: '1Password CLI', secrets: ['$CONFIG/op']},
  {name: 'mkcert', secrets: ['$DATA/mkcert', '$MAC/mkcert']},
  {name: 'GNOME Keyring', secrets: ['$DATA/keyrings']},
  {name: 'HashiCorp Vault', secrets: ['.vault-token']},

  // Clouds and containers
  {name: 'AWS CLI', secrets: ['.aws'], caches: ['cli/cache', 'sso/cache']},
  {name: 'Google Cloud CLI', secrets: ['$CONFIG/gcloud', '.boto'], caches: ['logs', 'cache', 'virtenv']},
  {name: 'Azure CLI', secrets: ['.azure'], caches: ['logs', 'commands', 'telemetry']},
  {name: 'DigitalOcean CLI', secrets: ['$APP/doctl']},
  {name: 'Fly.io', secrets: ['.fly/config.yml']},
  {name: 'Kubernetes', secrets: ['.kube'], caches: ['cache', 'http-cache']},
  {name: 'Helm', secrets: ['$CONFIG/helm', 'Library/Preferences/helm']},
  {name: 'k9s', settings: ['$APP/k9s'], encrypted: ['screen-dumps', 'benchmarks']},
  {name: 'Docker', settings: ['.docker/daemon.json'], secrets: ['.docker/config.json']},
  {
    name: 'Podman',
    settings: ['$CONFIG/containers/containers.conf', '$CONFIG/containers/registries.conf'],
    secrets: ['$CONFIG/containers/auth.json'],
  },
  {name: 'Terraform', secrets: ['.terraformrc', '.terraform.d/credentials.tfrc.json']},
  {name: 'Pulumi', secrets: ['.pulumi/credentials.json']},
  {name: 'Ansible', settings: ['.ansible.cfg']},
  {name: 'rclone', secrets: ['$CONFIG/rclone', '.rclone.conf']},
  {name: 's3cmd', secrets: ['.s3cfg']},
  {name: 'ngrok', secrets: ['$APP/ngrok']},

  // Languages and their package managers
  {name: 'npm', secrets: ['.npmrc']},
  {name: 'Yarn', secrets: ['.yarnrc', '.yarnrc.yml']},
  {name: 'pnpm', secrets: ['$CONFIG/pnpm', 'Library/Preferences/pnpm']},
  {name: 'Bun', secrets: ['.bunfig.toml']},
  {name: 'nvm', settings: ['.nvmrc', '.nvm/default-packages']},
  {name: 'Prettier', settings: ['.prettierrc']},
  {name: 'pip', secrets: ['.pypirc', '.pip/pip.conf', '$APP/pip']},
  {name: 'uv', settings: ['$CONFIG/uv/uv.toml'], secrets: ['$DATA/uv/credentials']},
  {name: 'Poetry', settings: ['$APP/pypoetry/config.toml'], secrets: ['$APP/pypoetry/auth.toml']},
  {name: 'Conda', settings: ['.condarc']},
  {name: 'Ruff', settings: ['$CONFIG/ruff']},
  {name: 'IPython', settings: ['.ipython/profile_default/ipython_config.py', '.ipython/profile_default/startup']},
  {name: 'Jupyter', secrets: ['.jupyter']},
  {
    name: 'Cargo',
    settings: ['.cargo/config.toml', '.cargo/config'],
    secrets: ['.cargo/credentials.toml', '.cargo/credentials'],
  },
  {name: 'rustfmt', settings: ['.rustfmt.toml', '$APP/rustfmt']},
  {name: 'Go', settings: ['$APP/go/env']},
  {
    name: 'Ruby',
    settings: ['.gemrc', '.irbrc', '.pryrc'],
    secrets: ['.gem/credentials', '$DATA/gem/credentials', '.bundle/config'],
  },
  {name: 'Maven', settings: ['.m2/toolchains.xml'], secrets: ['.m2/settings.xml', '.m2/settings-security.xml']},
  {name: 'Gradle', settings: ['.gradle/init.gradle', '.gradle/init.d'], secrets: ['.gradle/gradle.properties']},
  {name: 'Leiningen and Clojure', settings: ['.clojure/deps.edn'], secrets: ['.lein/profiles.clj']},
  {name: 'Composer', secrets: ['.composer/auth.json', '$CONFIG/composer/auth.json']},
  {name: 'NuGet', secrets: ['.nuget/NuGet/NuGet.Config']},
  {name: 'Haskell', settings: ['.ghci', '.stack/config.yaml']},
  {name: 'Elixir', settings: ['.iex.exs'], secrets: ['.hex/hex.config']},
  {name: 'R', settings: ['.Rprofile', '.R/Makevars'], secrets: ['.Renviron']},
  {name: 'Julia', settings: ['.julia/config']},
  {name: 'Android', secrets: ['.android/debug.keystore', '.android/adbkey', '.android/adbkey.pub']},
  {name: 'asdf', settings: ['.asdfrc', '.tool-versions']},
  {name: 'mise', settings: ['$CONFIG/mise']},
  {name: 'Homebrew', settings: ['.Brewfile', 'Brewfile', '.homebrew/Brewfile', '$CONFIG/homebrew/Brewfile']},
  {name: 'Nix', settings: ['$CONFIG/home-manager', '$CONFIG/nixpkgs'], secrets: ['$CONFIG/nix']},
  {name: 'GDB', settings: ['.gdbinit', '$CONFIG/gdb']},
  {name: 'LLDB', settings: ['.lldbinit']},
  {name: 'Clang tools', settings: ['.clang-format', '$CONFIG/clangd', 'Library/Preferences/clangd']},
  {name: 'Hugging Face', secrets: ['.cache/huggingface/token', '.cache/huggingface/stored_tokens']},

  // Databases
  {name: 'PostgreSQL', settings: ['.psqlrc'], secrets: ['.pgpass', '.pg_service.conf']},
  {name: 'MySQL', secrets: ['.my.cnf', '.mylogin.cnf']},
  {name: 'SQLite', settings: ['.sqliterc']},
  {name: 'dbt', secrets: ['.dbt/profiles.yml']},

  // Command-line tools
  {name: 'curl', secrets: ['.curlrc']},
  {name: 'Wget', secrets: ['.wgetrc']},
  {name: 'ripgrep', settings: ['.ripgreprc', '$CONFIG/ripgrep']},
  {name: 'fd', settings: ['$CONFIG/fd']},
  {name: 'bat', settings: ['$CONFIG/bat']},
  {name: 'htop', settings: ['$CONFIG/htop']},
  {name: 'btop', settings: ['$CONFIG/btop'], caches: ['btop.log']},
  {name: 'ranger', settings: ['$CONFIG/ranger']},
  {name: 'Yazi', settings: ['$CONFIG/yazi']},
  {name: 'Mutt', secrets: ['.muttrc', '.mutt', '$CONFIG/mutt', '$CONFIG/neomutt']},

  // Desktops
  {name: 'Karabiner-Elements', settings: ['$CONFIG/karabiner']},
  {name: 'Hammerspoon', settings: ['.hammerspoon']},
  {name: 'Rectangle', settings: ['Library/Preferences/com.knollsoft.Rectangle.plist']},
  {name: 'AeroSpace', settings: ['.aerospace.toml', '$CONFIG/aerospace']},
  {name: 'yabai and skhd', settings: ['.yabairc', '.skhdrc', '$CONFIG/yabai', '$CONFIG/skhd']},
  {name: 'i3', settings: ['$CONFIG/i3', '$CONFIG/i3status']},
  {name: 'Sway', settings: ['$CONFIG/sway']},
  {name: 'Hyprland', settings: ['$CONFIG/hypr']},
  {name: 'Waybar', settings: ['$CONFIG/waybar']},
  {name: 'Rofi', settings: ['$CONFIG/rofi']},
  {name: 'X11', settings: ['.Xresources', '.Xmodmap', '.xinitrc', '.xprofile', '.XCompose']},
  {name: 'Default applications', settings: ['$CONFIG/mimeapps.list']},
  {name: 'Fonts', settings: ['.fonts', '$DATA/fonts', 'Library/Fonts', '$CONFIG/fontconfig']},
]

/** Where people usually keep their repositories. */
export const CODE_FOLDERS: readonly string[] = [
  'src',
  'code',
  'Code',
  'dev',
  'Dev',
  'Developer',
  'Development',
  'projects',
  'Projects',
  'repos',
  'git',
  'work',
  'Work',
  'workspace',
  'IdeaProjects',
  'go/src',
  'Documents/GitHub',
]

/** Often large, or synced already, so `init --lean` offers them without choosing them. */
export const PERSONAL_FOLDERS: readonly string[] = [
  'Desktop',
  'Documents',
  'Notes',
  'Pictures',
  'Music',
  'Movies',
  'Videos',
]

/** Folders of installed programs, by the name of the listing that `init` makes of each. */
export const LISTED_FOLDERS: Readonly<Record<string, string>> = {
  applications: '/Applications',
  'user-applications': '~/Applications',
  'desktop-entries': '/usr/share/applications',
  'user-desktop-entries': '~/.local/share/applications',
  'local-programs': '/usr/local/bin',
  'user-programs': '~/.local/bin',
}
