#include "dist/copy/annex.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/calls.h"
#include "dist/service.h"
#include "dist/session.h"
#include "storage/copy/successor.h"
#include "storage/lock.h"

#define DISCARD_BIT ((uint64_t)1 << 32)

_Static_assert((int)PHD_MSG_KINDS <= (int)PHD_OVERLAY_TYPES, "a kind of message must fit in an address");

typedef struct {
    phd_worker *worker;
    int lock;  /* of the folder that it is to succeed */
    bool made; /* its folder */
} guest;

/* One rank's part of an annex. */
typedef struct wing {
    struct wing *next;
    const phd_worker *host;
    uint32_t channel;
    uint32_t users;
    phd_annex_kind kind;
    char *path;
    mode_t mode;
    phd_network *network;
    uint32_t hosts;
    uint32_t count;
    guest guests[]; /* worker w is at w / hosts */
} wing;

static pthread_mutex_t wings_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t wing_released = PTHREAD_COND_INITIALIZER;
static wing *wings;

static wing **find(const phd_worker *host, uint32_t channel) {
    wing **link = &wings;
    while (*link && ((*link)->host != host || (*link)->channel != channel)) link = &(*link)->next;
    return link;
}

static phd_status hold(const phd_worker *host, uint32_t channel, wing **held) {
    pthread_mutex_lock(&wings_mutex);
    *held = *find(host, channel);
    if (*held) (*held)->users++;
    pthread_mutex_unlock(&wings_mutex);
    return *held ? PHD_OK : phd_fail(PHD_ERR_PEER, "a rank sent a message of an unknown kind");
}

static void release(wing *held) {
    pthread_mutex_lock(&wings_mutex);
    if (--held->users == 0) pthread_cond_broadcast(&wing_released);
    pthread_mutex_unlock(&wings_mutex);
}

static phd_status make_destination(const char *path) {
    bool made;
    char above[PATH_MAX];
    PHD_TRY(phd_make_folders(path, &made));
    snprintf(above, sizeof above, "%s/..", path);
    return made ? phd_sync_folder(above) : PHD_OK;
}

/* Not before a second request: a rank may get its lock long after its master died, and the folder that it
 * finds may by then be a committed successor. */
static phd_status make_folder(const wing *self, guest *each) {
    const char *folder = each->worker->folder;
    if (self->kind == PHD_ANNEX_COPY) PHD_TRY(make_destination(self->path));
    if (self->kind == PHD_ANNEX_SUCCESSOR) phd_remove_folder(folder);
    if (mkdir(folder, self->mode) != 0) return phd_fail_errno(errno, "cannot make the folder %s", folder);
    each->made = true;
    return PHD_OK;
}

static phd_status serve_guest(wing *self, phd_overlay_address address, phd_wire *request, phd_buf *reply) {
    const uint32_t place = address.worker / self->hosts;
    if (place >= self->count) return phd_fail(PHD_ERR_PEER, "there is no worker %u", address.worker);
    guest *each = &self->guests[place];
    if (address.type == PHD_MSG_OPEN && self->kind != PHD_ANNEX_EXISTING) PHD_TRY(make_folder(self, each));
    return phd_serve(each->worker, address.type, request, reply);
}

phd_status phd_annex_serve(phd_worker *host, uint32_t type, phd_wire *request, phd_buf *reply) {
    const phd_overlay_address address = phd_overlay_address_of(type);
    wing *held;
    PHD_TRY(hold(host, address.channel, &held));
    const phd_status status = serve_guest(held, address, request, reply);
    release(held);
    return status;
}

static void free_wing(wing *self, bool discard) {
    for (uint32_t i = 0; i < self->count; i++) {
        guest *each = &self->guests[i];
        char folder[PATH_MAX] = "";
        if (each->made) snprintf(folder, sizeof folder, "%s", each->worker->folder);
        phd_worker_free(each->worker);
        if (each->made && discard) phd_remove_folder(folder);
        phd_lock_release(each->lock);
    }
    /* On the master's host this fails, since the master's own files are still there. */
    if (discard && self->kind == PHD_ANNEX_COPY && self->path) (void)rmdir(self->path);
    phd_network_close(self->network);
    phd_free(self->path);
    phd_free(self);
}

static phd_status name_folder(const wing *self, guest *each) {
    phd_worker *worker = each->worker;
    char folder[PATH_MAX], successor[PATH_MAX + sizeof PHD_SUCCESSOR_FOLDER];
    snprintf(folder, sizeof folder, "%s/worker-%u", self->path, worker->number);
    snprintf(successor, sizeof successor, "%s/" PHD_SUCCESSOR_FOLDER, folder);
    worker->folder = phd_strdup(self->kind == PHD_ANNEX_SUCCESSOR ? successor : folder);
    worker->has_own_folder = true;
    if (!worker->folder) return phd_fail_memory();
    if (self->kind != PHD_ANNEX_SUCCESSOR) return PHD_OK;
    return phd_lock_take(folder, &(phd_lock_options){.wait = true}, &each->lock);
}

static phd_status admit_guests(wing *self, uint32_t workers, const char *path) {
    self->path = phd_strdup(path);
    if (!self->path) return phd_fail_memory();
    PHD_TRY(phd_network_overlay(self->host->network, self->channel, workers + 1, &self->network));
    for (uint32_t number = self->host->number; number < workers; number += self->hosts) {
        guest *each = &self->guests[self->count++];
        each->lock = -1;
        PHD_TRY(phd_worker_new(self->network, number, phd_serve, &each->worker));
        if (self->kind != PHD_ANNEX_EXISTING) PHD_TRY(name_folder(self, each));
    }
    return PHD_OK;
}

/* Request: the channel, the number of workers, the kind, the path, the mode. */
phd_status phd_on_annex_open(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    (void)reply;
    const uint32_t channel = phd_wire_below(request, PHD_OVERLAY_CHANNELS);
    const uint32_t workers = phd_wire_below(request, PHD_MAX_WORKERS + 1);
    const phd_annex_kind kind = (phd_annex_kind)phd_wire_below(request, PHD_ANNEX_KINDS);
    const char *path = phd_wire_string(request);
    const mode_t mode = phd_wire_below(request, ACCESSPERMS + 1);
    if (channel == 0 || workers == 0 || (kind != PHD_ANNEX_EXISTING && path[0] != '/'))
        phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));
    /* The master holds the write lock, so this is a write whose end got lost. */
    if (kind == PHD_ANNEX_SUCCESSOR) phd_worker_end_write(worker);
    wing *self = phd_zalloc(1, sizeof *self + (workers / worker->workers + 1) * sizeof self->guests[0]);
    if (!self) return phd_fail_memory();
    *self = (wing){.host = worker, .channel = channel, .kind = kind, .mode = mode, .hosts = worker->workers};
    const phd_status status = admit_guests(self, workers, path);
    if (status != PHD_OK) {
        free_wing(self, true);
        return status;
    }
    pthread_mutex_lock(&wings_mutex);
    self->next = wings;
    wings = self;
    pthread_mutex_unlock(&wings_mutex);
    return PHD_OK;
}

/* To a worker of an annex. Request: its manifest, and the name to seal it under. */
phd_status phd_on_annex_seal(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    (void)reply;
    const uint64_t base = phd_wire_u64(request);
    const uint64_t name = phd_wire_u64(request);
    if (!worker->has_own_folder) phd_wire_reject(request);
    PHD_TRY(phd_wire_end(request));
    if (worker->env) return phd_fail(PHD_ERR_PEER, "a message to worker %u was lost", worker->number);
    phd_env *env;
    PHD_TRY(phd_env_open(worker->folder, NULL, &worker->env_options, &env));
    return phd_successor_seal(env, base, name);
}

/* Request: 8 bytes, which hold the channel and DISCARD_BIT. */
phd_status phd_on_annex_close(phd_worker *worker, phd_wire *request, phd_buf *reply) {
    (void)reply;
    const uint64_t argument = phd_wire_u64(request);
    PHD_TRY(phd_wire_end(request));
    pthread_mutex_lock(&wings_mutex);
    wing **link = find(worker, (uint32_t)argument);
    wing *self = *link;
    if (self) *link = self->next;
    while (self && self->users) pthread_cond_wait(&wing_released, &wings_mutex);
    pthread_mutex_unlock(&wings_mutex);
    if (self) free_wing(self, (argument & DISCARD_BIT) != 0);
    return PHD_OK;
}

/* The master's side. */

static atomic_bool taken_channels[PHD_OVERLAY_CHANNELS];

static phd_status take_channel(uint32_t *channel) {
    for (*channel = 1; *channel < PHD_OVERLAY_CHANNELS; ++*channel)
        if (!atomic_exchange(&taken_channels[*channel], true)) return PHD_OK;
    *channel = 0;
    return phd_fail(PHD_ERR_LIMIT, "a process makes at most %d copies at once", PHD_OVERLAY_CHANNELS - 1);
}

static phd_status open_wings(const phd_annex *annex, phd_annex_kind kind, const char *path, uint32_t mode) {
    phd_buf request = {0};
    phd_buf_varint(&request, annex->channel);
    phd_buf_varint(&request, phd_network_ranks(annex->network) - 1);
    phd_buf_varint(&request, kind);
    phd_buf_string(&request, path);
    phd_buf_varint(&request, mode);
    const phd_status status = phd_round_run(&(phd_round){.network = phd_network_base(annex->network),
                                                         .type = PHD_MSG_ANNEX_OPEN,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .request = &request});
    phd_buf_free(&request);
    return status;
}

phd_status phd_annex_open(phd_network *network, uint32_t workers, phd_annex_kind kind, const char *path,
                          uint32_t mode, phd_annex *annex) {
    *annex = (phd_annex){0};
    phd_status status = take_channel(&annex->channel);
    if (status == PHD_OK) status = phd_network_overlay(network, annex->channel, workers + 1, &annex->network);
    if (status == PHD_OK) status = open_wings(annex, kind, path, mode);
    if (status != PHD_OK) phd_annex_close(annex, true);
    return status;
}

typedef struct {
    const uint64_t *manifests;
    uint64_t name;
} sealing;

static bool ask_to_seal(void *context, uint32_t worker, phd_buf *request) {
    const sealing *seal = context;
    phd_buf_u64(request, seal->manifests[worker]);
    phd_buf_u64(request, seal->name);
    return true;
}

phd_status phd_annex_seal(const phd_annex *annex, const uint64_t *manifests, uint64_t name) {
    return phd_round_run(&(phd_round){.network = annex->network,
                                      .type = PHD_MSG_ANNEX_SEAL,
                                      .mode = PHD_CALL_THREADED,
                                      .ask = ask_to_seal,
                                      .context = &(sealing){manifests, name}});
}

void phd_annex_close(phd_annex *annex, bool discard) {
    if (annex->network)
        phd_tell_all(phd_network_base(annex->network), PHD_MSG_ANNEX_CLOSE,
                     annex->channel | (discard ? DISCARD_BIT : 0));
    phd_network_close(annex->network);
    taken_channels[annex->channel] = false;
    *annex = (phd_annex){0};
}
