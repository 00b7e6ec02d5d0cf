// The watcher's timing, on a fake clock, with jobs that only take note of when they were asked for.
import {once} from 'node:events'
import fs from 'node:fs'
import {afterEach, describe, expect, test, vi} from 'vitest'
import {loadConfig} from '../../src/config/load.js'
import {historyOf, recordRun} from '../../src/operations/shared/run-history.js'
import {dueAfter} from '../../src/operations/shared/timetable.js'
import {watch} from '../../src/operations/watch/watch.js'
import {makeWorld} from '../support/world.js'

const MINUTE = 60_000
const offline = {code: 'OFFLINE', message: 'No network.', suggestions: [], exitCode: 1}
const realSetTimeout = setTimeout
const realPause = () => new Promise((resolve) => realSetTimeout(resolve, 5))
const pass = (ms) => vi.advanceTimersByTimeAsync(ms)

/** As a lid that is closed: the clock moves, and timers do not. */
async function sleepUntil(time) {
  vi.setSystemTime(new Date(time))
  await pass(2000)
}

function labelWith(schedule, destination: unknown = 'backup') {
  return {destination, schedule, mappings: [{from: 'files', to: 'files'}]}
}

function setUp(time, labels) {
  vi.stubEnv('TZ', 'UTC')
  vi.useFakeTimers({now: new Date(time), toFake: ['Date', 'setTimeout', 'clearTimeout']})
  const world = makeWorld().config(labels).write({'files/a': 'a'})
  const file = world.path('refresh.yml')
  const jobs = []
  const events = []
  const answers = {
    backup: () => ({}),
    prune: () => ({}),
    survey: () => ({
      survey: {
        fingerprint: fs.readFileSync(world.path('files/a'), 'utf8'),
        folders: [world.path('files')],
        ignored: [],
      },
    }),
  }
  const runJob = async ({kind, config, label}) => {
    jobs.push({kind, label, config, at: Date.now()})
    const result = {notices: [], ...(await answers[kind]())}
    if (kind === 'backup')
      recordRun(
        config,
        config.labels.find(({name}) => name === label),
        result,
        true,
      )
    return result
  }
  const start = async (options = {}) => {
    const stopper = new AbortController()
    const seen = events.length
    const done = watch(file, {signal: stopper.signal, runJob, onEvent: (event) => events.push(event), ...options})
    while (events.length === seen) await Promise.race([done, realPause()])
    await pass(0)
    const stop = () => {
      stopper.abort()
      return done
    }
    world.cleanUps.push(stop)
    return stop
  }
  const times = (kind = 'backup') => jobs.filter((job) => job.kind === kind).map(({at}) => at)
  const minutes = (kind = 'backup') => times(kind).map((at) => new Date(at).toISOString().slice(5, 16))
  const first = async () => {
    const config = await loadConfig(file)
    return [config, config.labels[0]] as const
  }
  const edit = async (config) => {
    const seen = events.length
    world.config(config)
    await pass(2500)
    while (events.length === seen) await realPause()
    return events[seen]
  }
  return {world, jobs, events, answers, start, times, minutes, first, edit}
}

afterEach(() => {
  vi.useRealTimers()
  vi.unstubAllEnvs()
})

describe('daily times are local', () => {
  const runsFrom = (zone, from, hour, minute) => {
    vi.stubEnv('TZ', zone)
    vi.useFakeTimers({now: new Date('2030-01-01'), toFake: ['Date']})
    let last = Date.parse(from)
    return [1, 2, 3].map(() => {
      last = dueAfter({daily: [{hour, minute}], continuous: false}, last)
      return new Date(last).toISOString().slice(5, 16)
    })
  }

  test('a time that spring skips still has its run', () => {
    expect(runsFrom('America/New_York', '2025-03-08T00:00Z', 2, 30)).toEqual([
      '03-08T07:30',
      '03-09T07:30',
      '03-10T06:30',
    ])
  })

  test('a time that autumn repeats has one run', () => {
    expect(runsFrom('America/New_York', '2025-11-01T00:00Z', 1, 30)).toEqual([
      '11-01T05:30',
      '11-02T05:30',
      '11-03T06:30',
    ])
  })

  test('where midnight itself is skipped', () => {
    expect(runsFrom('America/Santiago', '2025-09-06T00:00Z', 0, 0)).toEqual([
      '09-06T04:00',
      '09-07T04:00',
      '09-08T03:00',
    ])
  })
})

test('daily times and an interval run together', async () => {
  const {start, minutes} = setUp('2025-05-01T00:58Z', {main: labelWith({daily: ['01:00', '01:01'], every: '3m'})})
  await start()
  await pass(7 * MINUTE)
  expect(minutes()).toEqual(['05-01T01:00', '05-01T01:01', '05-01T01:04'])
})

test('three days asleep make exactly one catch-up run', async () => {
  const {start, minutes, first} = setUp('2025-05-01T00:50Z', {main: labelWith({daily: ['01:00']})})
  await start()
  await sleepUntil('2025-05-04T09:00Z')
  await pass(3 * MINUTE)
  expect(minutes()).toEqual(['05-04T09:00'])
  expect(historyOf(...(await first()))).toMatchObject({
    lastSuccess: expect.stringContaining('05-04T09:00'),
    nextRun: '2025-05-05T01:00:00.000Z',
    overdue: false,
  })
  await sleepUntil('2025-05-05T00:59:59Z')
  await pass(2000)
  expect(minutes()).toEqual(['05-04T09:00', '05-05T01:00'])
})

test('downtime is overdue, and is caught up once; a restart alone runs nothing', async () => {
  const {start, minutes, first} = setUp('2025-05-01T00:50Z', {main: labelWith({every: '30m'})})
  await (await start())()
  expect(historyOf(...(await first())).overdue).toBe(false)
  vi.setSystemTime(new Date('2025-05-04T09:00Z'))
  expect(historyOf(...(await first()))).toMatchObject({overdue: true, nextRun: '2025-05-01T01:20:00.000Z'})
  await (await start())()
  await start()
  await pass(MINUTE)
  expect(minutes()).toEqual(['05-04T09:00'])
})

test('--now backs up every label first, and a manual backup resets the interval', async () => {
  const {start, jobs, minutes, first} = setUp('2025-05-01T12:00Z', {
    main: labelWith({every: '3m'}),
    other: labelWith(undefined, 'other'),
  })
  await start({now: true})
  expect(jobs.map(({label}) => label)).toEqual(['main', 'other'])
  await pass(MINUTE)
  recordRun(...(await first()), {notices: []}, true)
  await pass(MINUTE)
  recordRun(...(await first()), {notices: []}, false)
  await pass(2.5 * MINUTE)
  expect(minutes().slice(2)).toEqual(['05-01T12:04'])
})

test('a failure backs off to a quarter of an hour, is shown, and ends with a success', async () => {
  const {start, times, answers, first} = setUp('2025-05-01T12:00Z', {main: labelWith({daily: ['01:00']})})
  answers.backup = () => ({error: offline})
  await start({now: true})
  await pass(37 * MINUTE)
  const gaps = times()
    .slice(1)
    .map((at, index) => (at - times()[index]) / 1000)
  expect(gaps).toEqual([5, 10, 20, 40, 80, 160, 320, 640, 900])
  expect(historyOf(...(await first()))).toMatchObject({
    lastSuccess: undefined,
    lastError: {message: 'No network.'},
    nextRun: new Date(times().at(-1) + 15 * MINUTE).toISOString(),
  })
  answers.backup = () => ({})
  await sleepUntil('2025-05-01T13:00Z')
  await pass(MINUTE)
  expect(times()).toHaveLength(11)
  expect(historyOf(...(await first())).nextRun).toBe('2025-05-02T01:00:00.000Z')
})

test('slow runs neither overlap nor starve another label', async () => {
  const {start, jobs, answers} = setUp('2025-05-01T12:00Z', {
    a: labelWith({every: '10s'}),
    b: labelWith({every: '10s'}, 'b'),
  })
  answers.backup = () => new Promise((resolve) => setTimeout(resolve, 30_000, {}))
  const stop = await start()
  await pass(101_000)
  expect(jobs.map(({label, at}) => `${label} ${(at - jobs[0].at) / 1000}`)).toEqual(['a 0', 'b 30', 'a 60', 'b 90'])
  await Promise.all([stop(), pass(30_000)])
})

test('a clock that is set back does not hold backups up', async () => {
  const {start, minutes} = setUp('2026-05-01T12:00Z', {main: labelWith({every: '2m'})})
  await start({now: true})
  await sleepUntil('2025-06-01T08:00Z')
  await pass(2.5 * MINUTE)
  expect(minutes()).toEqual(['05-01T12:00', '06-01T08:00', '06-01T08:02'])
})

test('an edit is taken up, and a wrong one leaves the last good file in force', async () => {
  const {start, jobs, edit} = setUp('2025-05-01T12:00Z', {main: labelWith({every: '1d'})})
  await start()
  expect(await edit({main: labelWith({every: '1m'})})).toMatchObject({event: 'reloaded'})
  expect(await edit('main: {mapings: [')).toMatchObject({event: 'rejected', error: {code: 'CONFIG'}})
  await pass(MINUTE)
  expect(jobs.map(({config}) => config.labels[0].schedule.everyMs)).toEqual([MINUTE])
  expect(await edit({main: labelWith(undefined)})).toMatchObject({event: 'reloaded', labels: []})
  await pass(2 * MINUTE)
  expect(jobs).toHaveLength(1)
})

test('a vault is pruned once a day, across restarts, and a plain folder never', async () => {
  const vault = {type: 'folder', path: 'vault', encrypt: true}
  const {start, jobs, minutes, answers} = setUp('2025-05-01T12:00Z', {
    plain: labelWith({every: '1h'}),
    secret: labelWith({every: '1h'}, vault),
  })
  await (await start({now: true}))()
  await start()
  await sleepUntil('2025-05-02T11:00Z')
  answers.prune = () => ({error: offline})
  await sleepUntil('2025-05-02T12:30Z')
  await pass(MINUTE)
  answers.prune = () => ({})
  await sleepUntil('2025-05-02T13:31Z')
  await sleepUntil('2025-05-02T20:00Z')
  expect(minutes('prune')).toEqual(['05-01T12:00', '05-02T12:30', '05-02T13:31'])
  expect(jobs.filter(({kind, label}) => kind === 'prune' && label === 'plain')).toEqual([])
})

test('items left out count as a run, and as the last error; an interruption as neither', async () => {
  const {first} = setUp('2025-05-01T12:00Z', {main: labelWith(undefined)})
  const subject = await first()
  recordRun(...subject, {notices: [], error: {...offline, code: 'INTERRUPTED'}}, true)
  expect(historyOf(...subject)).toEqual({overdue: false})
  recordRun(...subject, {notices: [{level: 'problem', path: '/data/x', message: 'cannot be read'}]}, true)
  expect(historyOf(...subject)).toEqual({
    lastSuccess: '2025-05-01T12:00:00.000Z',
    lastError: {time: '2025-05-01T12:00:00.000Z', message: 'Done except for 1 item: /data/x: cannot be read'},
    overdue: false,
  })
})

describe('continuous', () => {
  const begin = async () => {
    const parts = setUp('2025-05-01T12:00Z', {main: labelWith({continuous: true})})
    await parts.start()
    await pass(10_000)
    const change = async (content) => {
      // The system tells all who watch a folder together, however late that is.
      const witness = fs.watch(parts.world.path('files'))
      parts.world.write({'files/a': content})
      await once(witness, 'change')
      await realPause()
      witness.close()
    }
    return {...parts, change}
  }

  test('backs up at the start, once after a burst has settled, and in an hourly full pass', async () => {
    const {change, times} = await begin()
    expect(times()).toHaveLength(1)
    for (const content of ['1', '2', '3']) {
      await change(content)
      await pass(2000)
    }
    expect(times()).toHaveLength(1)
    await pass(MINUTE)
    expect(times()).toHaveLength(2)
    await sleepUntil('2025-05-01T13:01Z')
    expect(times()).toHaveLength(3)
  })

  test('is not starved by a file that never settles', async () => {
    const {change, times} = await begin()
    for (let second = 0; second < 40; second += 2) {
      await change(String(second))
      await pass(2000)
    }
    expect(times()).toHaveLength(2)
  })

  test('polls where the watches have run out', async () => {
    const spy = vi.spyOn(fs, 'watch').mockImplementation(() => {
      throw Object.assign(new Error('ENOSPC'), {code: 'ENOSPC'})
    })
    const {change, times, events} = await begin().finally(() => spy.mockRestore())
    await pass(2 * MINUTE)
    expect(times()).toHaveLength(1)
    await change('new')
    await pass(MINUTE)
    expect(times()).toHaveLength(2)
    expect(events.filter(({event}) => event === 'polling')).toHaveLength(1)
  })
})
