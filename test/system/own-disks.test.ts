import {expect, test} from 'vitest'
import {diskOf} from '../../src/system/own-disks.js'

test.each([
  ['/dev/nvme0n1p2', '/dev/nvme0n1p3', '/dev/nvme1n1p2'],
  ['/dev/sda1', '/dev/sda2', '/dev/sdb1'],
  ['/dev/disk3s1s1', '/dev/disk3s5', '/dev/disk4s1'],
  ['rpool/home', 'rpool/data', 'usb/data'],
])('%s is on the disk of %s, and not of %s', (own, same, other) => {
  expect(diskOf(same)).toBe(diskOf(own))
  expect(diskOf(other)).not.toBe(diskOf(own))
})
