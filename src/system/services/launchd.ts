import {join} from 'node:path'
import {setTimeout as sleep} from 'node:timers/promises'
import {UsageError} from '../errors.js'
import {homeDirectory} from '../paths.js'
import {shellPath} from '../shell-words.js'
import {makeStateDirectory, statePath} from '../state.js'
import {accountId} from '../sudo.js'
import {control, type Launch, type Service} from './service.js'

const NO_SUCH_PROCESS = 3
const IO_ERROR = 5
const IN_PROGRESS = [36, 37]
const NOT_FOUND = 113
const EXIT_TIMEOUT_SECONDS = 20

function tag(name: 'key' | 'string', text: string): string {
  if (/(?![\t\n\r])[^ -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.test(text))
    throw new UsageError(`A launchd file cannot hold the control character in ${text}`, ['Rename it.'])
  return `<${name}>${text.replace(/[&<>\r]/g, (character) => `&#${character.charCodeAt(0)};`)}</${name}>`
}

function plistText(name: string, log: string, {command, environment}: Launch): string {
  const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`)
  const dict = (pairs: [string, string[]][]): string[] => [
    '<dict>',
    ...indented(pairs.flatMap(([key, value]) => [tag('key', key), ...value])),
    '</dict>',
  ]
  const job = dict([
    ['Label', [tag('string', name)]],
    ['ProgramArguments', ['<array>', ...indented(command.map((word) => tag('string', word))), '</array>']],
    ['EnvironmentVariables', dict(Object.entries(environment).map(([key, value]) => [key, [tag('string', value)]]))],
    ['RunAtLoad', ['<true/>']],
    ['KeepAlive', ['<true/>']],
    ['ThrottleInterval', ['<integer>60</integer>']],
    ['ExitTimeOut', [`<integer>${EXIT_TIMEOUT_SECONDS}</integer>`]],
    ['ProcessType', [tag('string', 'Background')]],
    // Without it, a job cannot read a source or a backup that a sync service keeps only in the cloud.
    ['MaterializeDatalessFiles', ['<true/>']],
    ['StandardOutPath', [tag('string', log)]],
    ['StandardErrorPath', [tag('string', log)]],
  ])
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">',
    '<plist version="1.0">',
    ...job,
    '</plist>',
    '',
  ].join('\n')
}

export function launchdService(id: string): Service {
  const name = `computer-refresh.${id}`
  const file = join(homeDirectory(), 'Library/LaunchAgents', `${name}.plist`)
  // In local state, which no backup reads.
  const log = statePath('logs', `${id}.log`)
  const domain = `gui/${accountId()}`
  const target = `${domain}/${name}`
  const stop = async (): Promise<void> =>
    void (await control('launchctl', ['bootout', target], [0, NO_SUCH_PROCESS, NOT_FOUND, ...IN_PROGRESS]))
  return {
    manager: 'launchd',
    name,
    file,
    logCommand: `tail ${shellPath(log)}`,
    text: (launch) => plistText(name, log, launch),
    async start() {
      makeStateDirectory('logs')
      await stop()
      await control('launchctl', ['enable', target])
      // `bootout` returns before the old job has gone, and until it has, `bootstrap` fails.
      const deadline = Date.now() + (EXIT_TIMEOUT_SECONDS + 5) * 1000
      for (;;) {
        const accepted = Date.now() < deadline ? [0, IO_ERROR, ...IN_PROGRESS] : [0]
        if ((await control('launchctl', ['bootstrap', domain, file], accepted)).status === 0) return
        await sleep(500)
      }
    },
    stop,
    async state() {
      const report = (await control('launchctl', ['print', target], [0, NOT_FOUND])).stdout.toString()
      const state = /^\s*state = (.*)$/m.exec(report)?.[1] ?? 'not loaded'
      return {running: state === 'running', state, pid: Number(/^\s*pid = (\d+)$/m.exec(report)?.[1]) || undefined}
    },
  }
}
