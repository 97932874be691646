/* The new store's master lies in a scratch folder until the end, so nothing opens as a store before that. */
#include "dist/copy/copy.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/copy/transfer.h"
#include "dist/service.h"
#include "storage/copy/successor.h"

#define UNFINISHED_FOLDER "unfinished"

enum { LONGEST_PATH = PATH_MAX - 128 };

typedef struct {
    phd_master *master;
    phd_adapter *adapter;
    const phd_lock_options *options;
    uint32_t workers;
    uint64_t store_id; /* 0 for one of its own */
    phd_session *session;
    phd_annex annex;
    char scratch[PATH_MAX - 32]; /* "" until it is ours */
    char new_master[PATH_MAX];
    phd_epoch epoch; /* the new store's, once it is built */
} copier;

static void name_scratch(copier *self, const char *path, const char *name) {
    snprintf(self->scratch, sizeof self->scratch, "%.*s/%s", LONGEST_PATH, path, name);
    snprintf(self->new_master, sizeof self->new_master, "%s/master", self->scratch);
}

static phd_status fill_main_index(copier *self, phd_write *write) {
    /* Blank node labels hold epoch numbers, so the count goes on. */
    write->epoch.number = self->session->epoch.number;
    write->epoch.settings = self->session->epoch.settings;
    return phd_transfer(self->session, &self->annex, write, self->options->listener);
}

static phd_status fill_replicas(copier *self, phd_write *write) {
    /* The old pages are needed no longer, and holding them makes the original grow. */
    PHD_TRY(phd_session_finish(self->session, NULL, NULL));
    return phd_adapter_rebuild(self->adapter, &self->session->epoch, write, self->options->listener);
}

static phd_status write_to(copier *self, phd_master *target, phd_status (*fill)(copier *, phd_write *)) {
    phd_write *write = NULL;
    PHD_TRY(phd_write_begin(target, self->options, &write));
    phd_status status = phd_write_enlist(write);
    if (status == PHD_OK) status = fill(self, write);
    if (status == PHD_OK) status = phd_write_commit(write);
    phd_write_close(write);
    return status;
}

static mode_t mode_of(const char *store, const char *below) {
    char path[PATH_MAX];
    struct stat facts;
    snprintf(path, sizeof path, "%.*s/%s", LONGEST_PATH, store, below);
    return stat(path, &facts) == 0 ? facts.st_mode : 0;
}

/* The copy's folders shut out the group, or all others, if the original does. */
static mode_t folder_mode(const char *store) {
    const mode_t may_enter = mode_of(store, ".") & mode_of(store, "master");
    const mode_t may_read = mode_of(store, "master/data.mdb");
    return S_IRWXU | ((may_enter & S_IXGRP) && (may_read & S_IRGRP) ? S_IRWXG : 0) |
           ((may_enter & S_IXOTH) && (may_read & S_IROTH) ? S_IRWXO : 0);
}

static phd_status build(copier *self, phd_annex_kind kind, const char *path) {
    const phd_master *master = self->master;
    const mode_t mode = folder_mode(master->path);
    PHD_TRY(phd_make_folders(self->scratch, NULL));
    const phd_stop *before = phd_stop_bind_thread(self->options->stop); /* a worker may wait for its lock */
    const phd_status opened = phd_annex_open(master->network, self->workers, kind, path, mode, &self->annex);
    phd_stop_bind_thread(before);
    PHD_TRY(opened);
    const phd_master_options options = {.cluster = self->annex.network,
                                        .create = true,
                                        .store_id = self->store_id,
                                        .has_placement = true,
                                        .placement = master->placement,
                                        .memory = master->memory};
    phd_master *target = NULL;
    PHD_TRY(phd_master_open(self->scratch, &options, phd_serve, &target));
    /* Not every file system has modes. */
    (void)chmod(self->new_master, mode_of(self->scratch, "master") & (mode | S_ISGID));
    phd_status status = write_to(self, target, fill_main_index);
    if (status == PHD_OK) status = write_to(self, target, fill_replicas);
    if (status == PHD_OK) status = phd_epoch_read(target->env, &self->epoch);
    phd_master_close(target, false);
    return status == PHD_OK ? phd_stop_check(self->options->stop) : status;
}

static void finish(copier *self, bool discard) {
    phd_session_close(self->session);
    phd_annex_close(&self->annex, discard);
    if (self->scratch[0]) phd_remove_folder(self->scratch);
    phd_epoch_free(&self->epoch);
}

static phd_status check_empty(const char *path) {
    DIR *folder = opendir(path);
    if (!folder && errno != ENOTDIR) return phd_fail_errno(errno, "cannot make a store at %s", path);
    bool empty = folder != NULL, unfinished = false;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *name = entry->d_name;
        empty &= !strcmp(name, ".") || !strcmp(name, "..") || !strcmp(name, "lost+found");
        unfinished |= !strcmp(name, UNFINISHED_FOLDER);
    }
    if (folder) closedir(folder);
    if (empty) return PHD_OK;
    phd_error_set(PHD_ERR_STORE, "%s exists already", path);
    phd_error_set_hint("%s", unfinished
                                 ? "It holds an unfinished copy. Remove it, unless that is still running."
                                 : "A copy needs a new or empty folder.");
    return PHD_ERR_STORE;
}

static phd_status publish(const copier *self, const char *path) {
    char master[PATH_MAX];
    snprintf(master, sizeof master, "%.*s/master", LONGEST_PATH, path);
    if (rename(self->new_master, master) != 0) return phd_fail_errno(errno, "cannot make %s", master);
    phd_status status = phd_sync_folder(path);
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%.*s/..", LONGEST_PATH, path);
    if (status == PHD_OK) status = phd_sync_folder(above);
    if (status != PHD_OK) (void)rename(master, self->new_master);
    return status;
}

static phd_status copy_to(copier *self, const char *path, bool *made, int *lock) {
    if (strlen(path) > LONGEST_PATH)
        return phd_fail(PHD_ERR_LIMIT, "the copy's path is longer than %d bytes", LONGEST_PATH);
    PHD_TRY(phd_make_folders(path, made));
    PHD_TRY(check_empty(path));
    /* Whoever creates a store holds this lock. */
    PHD_TRY(phd_lock_take(path, &(phd_lock_options){0}, lock));
    PHD_TRY(check_empty(path));
    name_scratch(self, path, UNFINISHED_FOLDER);
    PHD_TRY(phd_session_begin(self->master, self->options->stop, &self->session));
    PHD_TRY(build(self, PHD_ANNEX_COPY, path));
    phd_adapter_copy_counts(self->adapter, &self->epoch, self->new_master);
    return publish(self, path);
}

phd_status phd_copy_store(phd_master *master, phd_adapter *adapter, const char *path, uint32_t workers,
                          const phd_lock_options *options) {
    if (!path[0]) return phd_fail(PHD_ERR_USAGE, "the copy's path is empty");
    copier self = {.master = master, .adapter = adapter, .options = options, .workers = workers};
    char *whole = NULL;
    bool made = false;
    int lock = -1;
    phd_status status = phd_store_path(path, &whole);
    if (status == PHD_OK) status = copy_to(&self, whole, &made, &lock);
    finish(&self, status != PHD_OK);
    if (status != PHD_OK && made) (void)rmdir(whole);
    phd_lock_release(lock);
    phd_free(whole);
    return status;
}

static phd_status prepare_successors(copier *self, phd_write *write) {
    const phd_master *master = self->master;
    /* The annex takes the workers' locks, but would not tell whom it waits for. */
    PHD_TRY(phd_write_enlist(write));
    phd_write_dismiss(write);
    /* Pinning the epoch also puts in place whatever a killed compaction had committed. */
    PHD_TRY(phd_session_begin(self->master, self->options->stop, &self->session));
    name_scratch(self, master->path, "master/" PHD_SUCCESSOR_FOLDER);
    phd_remove_folder(self->scratch);
    PHD_TRY(build(self, PHD_ANNEX_SUCCESSOR, master->path));
    PHD_TRY(phd_annex_seal(&self->annex, self->epoch.manifests, write->id));
    for (uint32_t worker = 0; worker < master->workers; worker++) write->epoch.manifests[worker] = write->id;
    phd_buf_clear(&write->epoch.query_index);
    phd_buf_put(&write->epoch.query_index, self->epoch.query_index.data, self->epoch.query_index.size);
    return phd_buf_status(&write->epoch.query_index);
}

/* Pinning the newest epoch puts the successors in place if it names them. Until that is known to have
 * happened they must stay, even after a failed commit, which may have reached the disk all the same. */
static bool settle_successors(phd_master *master) {
    phd_error kept;
    phd_error_save(&kept);
    bool settled = false;
    for (uint32_t tries = 0; tries < 2 && !settled; tries++) {
        phd_session *session = NULL;
        settled = phd_session_begin(master, NULL, &session) == PHD_OK;
        phd_session_close(session);
    }
    phd_error_restore(&kept);
    return settled;
}

phd_status phd_compact_store(phd_master *master, phd_adapter *adapter, const phd_lock_options *options) {
    phd_write *write = NULL;
    PHD_TRY(phd_write_begin(master, options, &write));
    copier self = {.master = master,
                   .adapter = adapter,
                   .options = options,
                   .workers = master->workers,
                   .store_id = phd_env_identity(master->env)->store_id};
    phd_status status = prepare_successors(&self, write);
    bool discard = true;
    if (status == PHD_OK) {
        status = phd_write_commit(write);
        discard = settle_successors(master);
    }
    finish(&self, discard);
    phd_write_close(write);
    return status;
}
