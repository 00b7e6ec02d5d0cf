// What must be signed in to again on a new machine, even when all of its files have come along.

export interface SignIn {
  name: string
  /** A backup that holds one of these comes from a machine that used it. home-places.ts says where paths start. */
  signs: string[]
  /** A command, or a sentence. */
  how: string
  /** What signing in writes. Without these, nothing tells that it has been done. */
  logins?: string[]
  /** Whether a login that is here, with this text, is of no use. By default it serves. */
  isVoid?(text: string): boolean
  /** For a machine-bound file: only if the old one was put in place, or only if this machine kept its own. */
  when?: 'restored' | 'kept out'
}

const IN_THE_PROGRAM = 'Open it and sign in.'
const inProgram = (name: string, ...signs: string[]): SignIn => ({name, signs, how: IN_THE_PROGRAM})
const syncClient = (name: string, ...signs: string[]): SignIn => ({...inProgram(name, ...signs), when: 'restored'})

export const SIGN_INS: readonly SignIn[] = [
  {
    name: 'GitHub CLI',
    signs: ['$CONFIG/gh'],
    how: 'gh auth login',
    logins: ['$CONFIG/gh/hosts.yml'],
    // Its token is in the keychain, unless there was none to put it in.
    isVoid: (text) => !/oauth_token: *\S/.test(text),
  },
  {
    name: 'Docker',
    signs: ['.docker/config.json'],
    how: 'docker login',
    logins: ['.docker/config.json'],
    isVoid: (text) => /"credsStore"/.test(text) && /"auths": *\{\s*"/.test(text),
  },
  {
    name: 'AWS CLI',
    signs: ['.aws/config'],
    how: 'aws sso login (or aws configure)',
    logins: ['.aws/credentials', '.aws/sso/cache'],
  },
  {
    name: 'Google Cloud CLI',
    signs: ['$CONFIG/gcloud'],
    how: 'gcloud auth login',
    logins: ['$CONFIG/gcloud/credentials.db'],
  },
  {name: 'Azure CLI', signs: ['.azure/azureProfile.json'], how: 'az login', logins: ['.azure/msal_token_cache.json']},
  {name: '1Password CLI', signs: ['$CONFIG/op'], how: 'op signin'},

  // These lock their logins with a key from the old machine's keychain.
  inProgram('Chrome', '$CONFIG/google-chrome', '$MAC/Google/Chrome'),
  inProgram('Chromium', '$CONFIG/chromium', '$MAC/Chromium'),
  inProgram('Brave', '$APP/BraveSoftware'),
  inProgram('Edge', '$CONFIG/microsoft-edge', '$MAC/Microsoft Edge'),
  inProgram('Slack', '$APP/Slack'),
  inProgram('Discord', '$APP/discord'),
  inProgram('Signal', '$APP/Signal'),
  inProgram('1Password', '$APP/1Password'),
  inProgram('Bitwarden', '$APP/Bitwarden'),
  inProgram("VS Code's accounts", '$APP/Code/User/globalStorage'),
  inProgram('Cursor', '$APP/Cursor/User/globalStorage'),
  inProgram('JetBrains IDEs', '$APP/JetBrains'),

  syncClient('Dropbox', '.dropbox'),
  syncClient('Nextcloud', '$APP/Nextcloud'),
  syncClient('OneDrive', '$MAC/OneDrive'),
  syncClient('Google Drive', '$MAC/Google/DriveFS'),
  {
    name: 'Wi-Fi, mail and whatever else kept a password in the old keychain',
    signs: ['Library/Keychains', '$DATA/keyrings', '$DATA/kwalletd'],
    how: 'Each will ask for it again.',
    when: 'kept out',
  },
]
