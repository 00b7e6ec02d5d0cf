// A FUSE layer over a folder, which behaves as a Mac's disk does:  disk apfs|exfat BACKING MOUNT_POINT
//
// Both kinds fold case and Unicode form, and refuse names that are not UTF-8. `exfat` also lists names decomposed, has
// no modes or hard links, and keeps `._x` beside each new `x`, which it renames and removes with `x` as xnu's
// bsd/vfs/kpi_vfs.c does. In BACKING, a group marks what is protected or only in the cloud.
#define _GNU_SOURCE
#define FUSE_USE_VERSION 31
#include <dirent.h>
#include <errno.h>
#include <fuse.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>
#include <utf8proc.h>

enum { PROTECTED_GROUP = 7001, CLOUD_ONLY_GROUP = 7002, MAC_PATH_MAX = 1024, SIDECAR_BYTES = 4096 };
typedef char Path[PATH_MAX];
typedef struct fuse_file_info Open;

static bool is_exfat;
static const char *backing;
static size_t mount_point_length;

#define RESULT(call) ((call) < 0 ? -errno : 0)
#define TRY(call) do { int failure = (call); if (failure) return failure; } while (0)
#define REAL(real, path) Path real; TRY(resolve(path, real))
#define NEW(real, path) REAL(real, path); TRY(check_name(path))

/** To be freed. NULL for a name that is not UTF-8. */
static char *decomposed(const char *name, int options) {
  utf8proc_uint8_t *result = NULL;
  utf8proc_map((const utf8proc_uint8_t *)name, 0, &result, UTF8PROC_NULLTERM | UTF8PROC_DECOMPOSE | options);
  return (char *)result;
}

static int check_name(const char *path) {
  char *name = decomposed(path, 0);
  int result = name ? 0 : -EILSEQ;
  free(name);
  return result;
}

static bool is_ascii(const char *name) {
  while (*name > 0 && *name < 127) name++;
  return !*name;
}

static bool is_same_name(const char *a, const char *b) {
  if (is_ascii(a) && is_ascii(b)) return !strcasecmp(a, b);
  char *one = decomposed(a, UTF8PROC_CASEFOLD), *other = decomposed(b, UTF8PROC_CASEFOLD);
  bool same = one && other && !strcmp(one, other);
  free(one), free(other);
  return same;
}

/** Libfuse gives this name to a file that is removed while it is open. It is kept out of sight, at the top. */
static bool is_unlinked(const char *name) { return !strncmp(name, ".fuse_hidden", 12); }

static bool has_group(const char *real, gid_t group) {
  struct stat stats;
  return !lstat(real, &stats) && stats.st_gid == group;
}

/** Adds a name to a folder's path, as it is spelled there if it exists. */
static void descend(Path real, const char *name) {
  char *end = real + strlen(real);
  sprintf(end, "/%s", name);
  if (!faccessat(AT_FDCWD, real, F_OK, AT_SYMLINK_NOFOLLOW)) return;
  *end = 0;
  DIR *folder = opendir(real);
  struct dirent *child = NULL;
  while (folder && (child = readdir(folder)) && !is_same_name(child->d_name, name)) {}
  sprintf(end, "/%s", child ? child->d_name : name);
  if (folder) closedir(folder);
}

static int resolve(const char *path, Path real) {
  if (mount_point_length + strlen(path) >= MAC_PATH_MAX) return -ENAMETOOLONG;
  Path rest;
  strcpy(rest, is_unlinked(basename(path)) ? basename(path) : path);
  strcpy(real, backing);
  for (char *name = strtok(rest, "/"); name; name = strtok(NULL, "/")) {
    if (has_group(real, PROTECTED_GROUP)) return -EPERM;
    descend(real, name);
  }
  return 0;
}

static bool sidecar_of(const char *real, Path sidecar) {
  const char *name = basename(real);
  if (!is_exfat || !strncmp(name, "._", 2) || strlen(name) + 2 > NAME_MAX) return false;
  Path own;
  sprintf(own, "._%s", name);
  sprintf(sidecar, "%.*s", (int)(name - real - 1), real);
  descend(sidecar, own);
  return true;
}

/** macOS gives what a program makes the attribute com.apple.provenance, which exFAT can only keep in such a file. */
static int add_sidecar(const char *real) {
  static const char content[SIDECAR_BYTES] = "\0\5\26\7\0\2\0\0Mac OS X        ";
  Path sidecar;
  int file = sidecar_of(real, sidecar) ? open(sidecar, O_WRONLY | O_CREAT | O_TRUNC, 0700) : -1;
  if (file < 0) return 0;
  int result = RESULT(write(file, content, sizeof content));
  close(file);
  return result;
}

static int remove_sidecar(const char *real) {
  Path sidecar;
  if (sidecar_of(real, sidecar)) unlink(sidecar);
  return 0;
}

static int on_getattr(const char *path, struct stat *stats, Open *file) {
  if (file) TRY(RESULT(fstat(file->fh, stats)));
  else {
    REAL(real, path);
    TRY(RESULT(lstat(real, stats)));
  }
  if (stats->st_gid == CLOUD_ONLY_GROUP) stats->st_blocks = 0;
  if (stats->st_gid == CLOUD_ONLY_GROUP || stats->st_gid == PROTECTED_GROUP) stats->st_gid = getgid();
  if (is_exfat) stats->st_mode = (stats->st_mode & S_IFMT) | 0700;
  return 0;
}

static int on_readdir(const char *path, void *list, fuse_fill_dir_t add, off_t, Open *, enum fuse_readdir_flags) {
  REAL(real, path);
  if (has_group(real, PROTECTED_GROUP)) return -EPERM;
  DIR *folder = opendir(real);
  if (!folder) return -errno;
  for (struct dirent *child; (child = readdir(folder));) {
    char *name = is_exfat ? decomposed(child->d_name, 0) : strdup(child->d_name);
    struct stat stats = {.st_ino = child->d_ino, .st_mode = DTTOIF(child->d_type)};
    if (!is_unlinked(name)) add(list, name, &stats, 0, 0);
    free(name);
  }
  return RESULT(closedir(folder));
}

static int on_open(const char *path, Open *file) {
  REAL(real, path);
  if (has_group(real, PROTECTED_GROUP)) return -EPERM;
  return RESULT((int)(file->fh = open(real, file->flags)));
}

static int on_create(const char *path, mode_t mode, Open *file) {
  NEW(real, path);
  TRY(RESULT((int)(file->fh = open(real, file->flags, mode))));
  return add_sidecar(real);
}

static int on_read(const char *, char *bytes, size_t size, off_t at, Open *file) {
  struct stat stats;
  // To read a file that is only in the cloud is to download it.
  if (!fstat(file->fh, &stats) && stats.st_gid == CLOUD_ONLY_GROUP) TRY(RESULT(fchown(file->fh, -1, getgid())));
  ssize_t count = pread(file->fh, bytes, size, at);
  return count < 0 ? -errno : count;
}

static int on_write(const char *, const char *bytes, size_t size, off_t at, Open *file) {
  ssize_t count = pwrite(file->fh, bytes, size, at);
  return count < 0 ? -errno : count;
}

static int on_rename(const char *from, const char *to, unsigned flags) {
  if (flags) return -EINVAL;
  REAL(source, from);
  NEW(target, to);
  // A rename onto another spelling of the same name changes the spelling.
  if (!strcmp(source, target)) strcpy(basename(target), basename(to));
  TRY(RESULT(rename(source, target)));
  Path source_sidecar, target_sidecar;
  if (!sidecar_of(source, source_sidecar) || !sidecar_of(target, target_sidecar)) return 0;
  if (is_unlinked(basename(to))) return remove_sidecar(source);
  return rename(source_sidecar, target_sidecar) ? remove_sidecar(target) : 0;
}

static int on_link(const char *from, const char *to) {
  REAL(source, from);
  NEW(target, to);
  return is_exfat ? -ENOTSUP : RESULT(link(source, target));
}

static int on_readlink(const char *path, char *target, size_t size) {
  REAL(real, path);
  memset(target, 0, size);
  return RESULT(readlink(real, target, size - 1));
}

static int on_truncate(const char *path, off_t size, Open *file) {
  if (file) return RESULT(ftruncate(file->fh, size));
  REAL(real, path);
  return RESULT(truncate(real, size));
}

/** A Mac takes any name for an attribute, and Linux only those that begin with `user.`. */
#define ATTRIBUTE(real, path, kept, name) REAL(real, path); char kept[300]; snprintf(kept, sizeof kept, "user.%s", name)

static int on_setxattr(const char *path, const char *name, const char *value, size_t size, int flags) {
  ATTRIBUTE(real, path, kept, name);
  return RESULT(lsetxattr(real, kept, value, size, flags));
}

static int on_getxattr(const char *path, const char *name, char *value, size_t size) {
  ATTRIBUTE(real, path, kept, name);
  ssize_t count = lgetxattr(real, kept, value, size);
  return count < 0 ? -errno : count;
}

static int on_removexattr(const char *path, const char *name) {
  ATTRIBUTE(real, path, kept, name);
  return RESULT(lremovexattr(real, kept));
}

static int on_listxattr(const char *path, char *names, size_t size) {
  REAL(real, path);
  static char kept[XATTR_LIST_MAX];
  ssize_t count = llistxattr(real, kept, sizeof kept);
  if (count < 0) return -errno;
  size_t length = 0;
  for (char *name = kept; name < kept + count; name += strlen(name) + 1) {
    if (strncmp(name, "user.", 5)) continue;
    if (size > 0 && length + strlen(name + 5) >= size) return -ERANGE;
    if (size > 0) strcpy(names + length, name + 5);
    length += strlen(name + 5) + 1;
  }
  return length;
}

static int on_mkdir(const char *path, mode_t mode) { NEW(real, path); return RESULT(mkdir(real, mode)) ?: add_sidecar(real); }
static int on_mknod(const char *path, mode_t mode, dev_t device) { NEW(real, path); return RESULT(mknod(real, mode, device)); }
static int on_symlink(const char *target, const char *path) { NEW(real, path); return RESULT(symlink(target, real)); }
static int on_unlink(const char *path) { REAL(real, path); return RESULT(unlink(real)) ?: remove_sidecar(real); }
static int on_rmdir(const char *path) { REAL(real, path); return RESULT(rmdir(real)) ?: remove_sidecar(real); }
static int on_chmod(const char *path, mode_t mode, Open *) { REAL(real, path); return is_exfat ? 0 : RESULT(chmod(real, mode)); }
static int on_chown(const char *path, uid_t user, gid_t group, Open *) { REAL(real, path); return RESULT(lchown(real, user, group)); }
static int on_statfs(const char *, struct statvfs *stats) { return RESULT(statvfs(backing, stats)); }
static int on_release(const char *, Open *file) { return RESULT(close(file->fh)); }

static int on_utimens(const char *path, const struct timespec times[2], Open *) {
  REAL(real, path);
  return RESULT(utimensat(AT_FDCWD, real, times, AT_SYMLINK_NOFOLLOW));
}

static void *on_init(struct fuse_conn_info *, struct fuse_config *config) {
  // The kernel takes two spellings for two files, so it must not remember what it has learnt of either.
  config->entry_timeout = config->attr_timeout = config->negative_timeout = 0;
  config->use_ino = 1;
  return NULL;
}

#define ON(name) .name = on_##name
static const struct fuse_operations operations = {
  ON(init), ON(getattr), ON(readdir), ON(open), ON(create), ON(read), ON(write), ON(release), ON(truncate), ON(rename),
  ON(link), ON(symlink), ON(readlink), ON(mkdir), ON(mknod), ON(unlink), ON(rmdir), ON(chmod), ON(chown), ON(utimens),
  ON(statfs), ON(setxattr), ON(getxattr), ON(listxattr), ON(removexattr),
};

int main(int count, char **words) {
  if (count != 4) return fputs("usage: disk apfs|exfat BACKING MOUNT_POINT\n", stderr), 2;
  is_exfat = !strcmp(words[1], "exfat");
  backing = words[2];
  mount_point_length = strlen(words[3]);
  umask(0);
  char options[100];
  sprintf(options, "default_permissions,allow_other,fsname=/dev/disk%ds1", getpid());
  return fuse_main(5, ((char *[]){words[0], "-s", "-o", options, words[3]}), &operations, NULL);
}
