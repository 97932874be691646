#include "dist/load/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/memory.h"
#include "base/system.h"
#include "dist/load/load.h"

enum { SAMPLE_SIZE = 4096 };

static phd_status append(phd_file_list *list, phd_load_file file) {
    file.name = phd_arena_copy(&list->names, file.name, strlen(file.name));
    if (!file.name || !PHD_RESERVE(list->items, list->capacity, list->count + 1)) return phd_fail_memory();
    list->items[list->count++] = file;
    list->bytes += file.size;
    return PHD_OK;
}

phd_status phd_files_add_stream(phd_file_list *list, const char *name) {
    list->has_stream = true;
    return append(list, (phd_load_file){.name = name, .holder = PHD_NO_HOLDER});
}

static phd_status pass_over(phd_file_list *list, const char *path) {
    if (!list->passed_over++) list->first_passed_over = phd_arena_copy(&list->names, path, strlen(path));
    return list->first_passed_over ? PHD_OK : phd_fail_memory();
}

static phd_status add_own(void *context, const char *path, bool is_data) {
    if (!is_data) return pass_over(context, path);
    struct stat file;
    if (stat(path, &file) != 0 || access(path, R_OK) != 0)
        return phd_fail_errno(errno, "could not read \"%s\"", path);
    if (!S_ISREG(file.st_mode)) return phd_files_add_stream(context, path);
    return append(context, (phd_load_file){path, (uint64_t)file.st_size, phd_file_stamp(&file), PHD_NO_HOLDER,
                                           file.st_size == 0});
}

/* Tells copies of one file from different files of one name, by their first and last bytes. */
static phd_status sample(int descriptor, uint64_t size, const char *path, uint64_t *hash) {
    char bytes[2 * SAMPLE_SIZE];
    const size_t each = PHD_MIN(size, SAMPLE_SIZE);
    PHD_TRY(phd_read_at(descriptor, bytes, each, 0, path));
    PHD_TRY(phd_read_at(descriptor, bytes + each, each, size - each, path));
    *hash = phd_hash(bytes, 2 * each, size);
    return PHD_OK;
}

static phd_status describe_file(void *reply, const char *path, bool is_data) {
    phd_buf_string(reply, path);
    phd_buf_varint(reply, is_data);
    if (!is_data) return phd_buf_status(reply);
    struct stat file;
    if (stat(path, &file) != 0) return phd_fail_errno(errno, "could not read \"%s\"", path);
    uint64_t hash = 0;
    const uint64_t size = S_ISREG(file.st_mode) ? (uint64_t)file.st_size : 0;
    if (S_ISREG(file.st_mode)) {
        const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (descriptor < 0) return phd_fail_errno(errno, "could not read \"%s\"", path);
        const phd_status status = sample(descriptor, size, path, &hash);
        close(descriptor);
        PHD_TRY(status);
    } else {
        hash = phd_random_id(); /* no two pipes are copies */
    }
    phd_buf_varint(reply, size);
    phd_buf_u64(reply, hash);
    phd_buf_varint(reply, S_ISREG(file.st_mode) && size == 0);
    return phd_buf_status(reply);
}

/* Request: a path. Reply: the name of each file that this host has there, whether it is a data file, and if
 * so its size, its sample and whether it is empty. */
phd_status phd_on_load_find(phd_worker *worker, phd_worker_write *write, phd_wire *request, phd_buf *reply) {
    (void)worker, (void)write;
    const char *path = phd_wire_string(request);
    PHD_TRY(phd_wire_end(request));
    return access(path, F_OK) == 0 ? phd_input_walk(path, true, describe_file, reply) : PHD_OK;
}

/* The sample is kept in `stamp`. */
static phd_status hear_files(void *found, uint32_t worker, phd_wire *reply) {
    while (reply->left) {
        phd_load_file file = {.name = phd_wire_string(reply), .holder = worker};
        if (!phd_wire_bool(reply)) {
            PHD_TRY(pass_over(found, file.name));
            continue;
        }
        file.size = phd_wire_varint(reply);
        file.stamp = phd_wire_u64(reply);
        file.is_empty = phd_wire_bool(reply);
        PHD_TRY(append(found, file));
    }
    return PHD_OK;
}

static int by_name_and_holder(const void *left, const void *right) {
    const phd_load_file *a = left, *b = right;
    const int order = strcmp(a->name, b->name);
    return order ? order : (a->holder > b->holder) - (a->holder < b->holder);
}

/* Takes each name once. Where several workers have it, their turns go round as those of `local` do. */
static phd_status add_found(phd_file_list *list, phd_file_list *found, uint32_t workers) {
    if (found->passed_over) {
        PHD_TRY(pass_over(list, found->first_passed_over));
        list->passed_over += found->passed_over - 1;
    }
    qsort(found->items, found->count, sizeof *found->items, by_name_and_holder);
    for (const phd_load_file *first = found->items, *end = first + found->count, *copy; first < end;
         first = copy) {
        phd_load_file chosen = {first->name, first->size, 0, first->holder, first->is_empty};
        for (copy = first; copy < end && strcmp(copy->name, first->name) == 0; copy++) {
            if (copy->holder == list->count % workers) chosen.holder = copy->holder;
            if (copy->stamp == first->stamp) continue;
            phd_error_set(PHD_ERR_IO, "workers %u and %u have different files named \"%s\"", first->holder,
                          copy->holder, first->name);
            phd_error_set_hint("Give each host's file a name of its own.");
            return PHD_ERR_IO;
        }
        PHD_TRY(append(list, chosen));
    }
    return PHD_OK;
}

static phd_status ask_workers(phd_file_list *list, const char *path, phd_write *write) {
    phd_file_list found = {0};
    phd_buf body = {0};
    phd_buf_string(&body, path);
    phd_status status = phd_write_round(write, PHD_MSG_LOAD_FIND, &body, hear_files, &found);
    if (status == PHD_OK)
        status = found.count ? add_found(list, &found, write->master->workers)
                             : phd_fail_errno(ENOENT, "could not read \"%s\" on any host", path);
    phd_buf_free(&body);
    phd_files_free(&found);
    return status;
}

phd_status phd_files_add(phd_file_list *list, const char *path, phd_write *write) {
    if (strcmp(path, "-") == 0) return phd_files_add_stream(list, path);
    if (write && phd_network_is_mpi(write->master->network) && access(path, F_OK) != 0 && errno == ENOENT)
        return ask_workers(list, path, write);
    return phd_input_walk(path, false, add_own, list);
}

void phd_files_free(phd_file_list *list) {
    phd_arena_free(&list->names);
    phd_free(list->items);
    *list = (phd_file_list){0};
}
