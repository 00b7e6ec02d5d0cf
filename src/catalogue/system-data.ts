/** Where servers keep a person's data outside the home, on Linux and under Homebrew. A `*` stands for a version. */
export const SYSTEM_DATA: readonly {what: string; places: string[]}[] = [
  {what: "Docker's volumes", places: ['var/lib/docker', 'var/snap/docker/common/var-lib-docker']},
  {what: "Podman's volumes", places: ['var/lib/containers/storage']},
  {what: 'virtual machines', places: ['var/lib/libvirt/images']},
  {what: 'PostgreSQL databases', places: ['var/lib/postgres*', 'var/lib/pgsql', ...inHomebrew('postgres*')]},
  {what: 'MySQL or MariaDB databases', places: ['var/lib/mysql', ...inHomebrew('mysql')]},
  {what: 'MongoDB databases', places: ['var/lib/mongo*', ...inHomebrew('mongodb')]},
  {what: 'Redis data', places: ['var/lib/redis', ...inHomebrew('db/redis')]},
]

function inHomebrew(name: string): string[] {
  return ['opt/homebrew', 'usr/local', 'home/linuxbrew/.linuxbrew'].map((prefix) => `${prefix}/var/${name}`)
}
