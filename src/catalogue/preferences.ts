// Which keys of dconf and of macOS's defaults are a person's choices. Passing ones are a program's notes to itself, which
// change by the minute and are not saved. Bound ones describe one machine: they are saved, and never applied.

const anyOf = (...sources: string[]): RegExp => new RegExp(sources.join('|'))

const PASSING_DCONF_KEY = anyOf(
  '/(window-state|state/window)/',
  '/window-(size|position|state|geometry|ratio|width|height|maximi[sz]ed|x|y)$',
  '/(last-window-size|initial-size|geometry|last-panel|last-folder-uri|mru-sources)$',
  '[/-]timestamp$',
  '/(release-check-time|launch-time|night-light-last-coordinates)$',
)

const BOUND_DCONF_KEY = anyOf(
  '^/org/(gnome|cinnamon|mate)/desktop/interface/(window-)?scaling-factor$',
  '^/org/gnome/mutter/output-luminance$',
  // These go by the ids of one machine's network connections.
  '^/org/gnome/(nm-applet/eap|settings-daemon/plugins/sharing)/',
  '^/org/gnome/shell/extensions/gsconnect/(id|name|devices)$',
)

export const isPassingDconfKey = (key: string): boolean => PASSING_DCONF_KEY.test(key)
export const isBoundDconfKey = (key: string): boolean => BOUND_DCONF_KEY.test(key)

/** Apple has hundreds of domains, most of them the state of a daemon or of an account. These hold choices. */
const APPLE_SETTINGS = new Set(
  `Accessibility ActivityMonitor AddressBook AppleMultitouchMouse AppleMultitouchTrackpad archiveutility calculator Console
  controlcenter CrashReporter desktopservices Dictionary DiskUtility dock driver.AppleBluetoothMultitouch.mouse
  driver.AppleBluetoothMultitouch.trackpad driver.AppleHIDMouse dt.Xcode finder frameworks.diskimages HIToolbox iCal
  Image_Capture ImageCapture iphonesimulator iWork.Keynote iWork.Numbers iWork.Pages LaunchServices mail menuextra.battery
  menuextra.clock Music NetworkBrowser Notes Preview print.PrintingPrefs QuickTimePlayerX Safari screencapture screensaver
  ScriptEditor2 Siri Spotlight symbolichotkeys systemuiserver Terminal TextEdit TextInputMenu universalaccess
  WindowManager`
    .toLowerCase()
    .split(/\s+/),
)

const BOUND_DOMAIN = anyOf(
  '^(\\.|$)',
  '^(systemgroup|group)\\.com\\.apple\\.',
  '^(MobileMeAccounts|loginwindow|ContextStoreAgent|knowledge-agent|diagnostics_agent|familycircled|sharedfilelistd)$',
  '^com\\.(getdropbox\\.|microsoft\\.OneDrive|google\\.(drivefs|Keystone))',
)

export function holdsPreferences(domain: string): boolean {
  const ofApple = /^com\.apple\.(.*)/.exec(domain.toLowerCase())?.[1]
  return ofApple === undefined ? !BOUND_DOMAIN.test(domain) : APPLE_SETTINGS.has(ofApple)
}

const PASSING_PREFERENCE = anyOf(
  '^NS(Window Frame|SplitView Subview Frames) ',
  '^NS(Nav(Last|Recent|PanelExpandedSize)|OSPLast|RecentDocument|LinguisticDataAssets)',
  '^(SULastCheckTime|SULastProfileSubmissionDate|FXRecentFolders|RecentMoveAndCopyDestinations|GoToFieldHistory)$',
  '^(mod-count|recent-apps|trash-full|last-analytics-stamp|lastShowIndicatorTime|AppleInputSourceHistory)$',
  '^(LastHeartbeatDateString|MSAppCenter)',
)

const BOUND_PREFERENCE = anyOf('^AKLast', '^FXDesktopVolumePositions$', '^FXICloud', '^NoSyncInstallationId$')

export const isPassingPreference = (key: string): boolean => PASSING_PREFERENCE.test(key)
export const isBoundPreference = (key: string): boolean => BOUND_PREFERENCE.test(key)
