#include "dist/load/own_files.h"

#include "base/memory.h"

struct phd_own_file {
    phd_own_file *next;
    uint32_t number;
    uint32_t users;
    pthread_mutex_t turn; /* guards the cutter, which is closed once the file has ended */
    phd_cutter cutter;
};

void phd_own_files_init(phd_own_files *files) {
    pthread_mutex_init(&files->mutex, NULL);
    files->first = NULL;
}

static void drop(phd_own_file *file, phd_own_file **link) {
    *link = file->next;
    phd_cutter_close(&file->cutter);
    pthread_mutex_destroy(&file->turn);
    phd_free(file);
}

void phd_own_files_free(phd_own_files *files) {
    while (files->first) drop(files->first, &files->first);
    pthread_mutex_destroy(&files->mutex);
}

static phd_own_file **link_to(phd_own_files *files, uint32_t number) {
    phd_own_file **link = &files->first;
    while (*link && (*link)->number != number) link = &(*link)->next;
    return link;
}

/* NULL if it is not open; or, with `fresh`, when memory is short. */
static phd_own_file *hold(phd_own_files *files, uint32_t number, bool fresh) {
    pthread_mutex_lock(&files->mutex);
    phd_own_file **link = link_to(files, number);
    if (!*link && fresh) {
        *link = phd_zalloc(1, sizeof **link);
        if (*link) (*link)->number = number;
        if (*link) pthread_mutex_init(&(*link)->turn, NULL);
    }
    phd_own_file *file = *link;
    if (file) file->users++;
    pthread_mutex_unlock(&files->mutex);
    return file;
}

static void release(phd_own_files *files, phd_own_file *file) {
    pthread_mutex_lock(&files->mutex);
    if (--file->users == 0 && !file->cutter.input) drop(file, link_to(files, file->number));
    pthread_mutex_unlock(&files->mutex);
}

static phd_status open_file(phd_cutter *cutter, phd_input_options reading, const phd_input_facts *wanted,
                            phd_chunk_outcome *outcome) {
    struct stat found;
    if (wanted->stamp && (stat(wanted->path, &found) != 0 || !S_ISREG(found.st_mode) ||
                          phd_file_stamp(&found) != wanted->stamp)) {
        outcome->verdict = PHD_CHUNK_ABSENT;
        return PHD_OK;
    }
    reading.name = wanted->name;
    return phd_cutter_open(cutter, wanted->path, &reading, outcome);
}

static phd_status take_turn(phd_cutter *cutter, const phd_input_options *reading, phd_chunk_task *task,
                            phd_buf *text, phd_buf *base, phd_chunk_outcome *outcome) {
    if (!cutter->input && task->kind == PHD_CHUNK_FIRST)
        PHD_TRY(open_file(cutter, *reading, &task->facts, outcome));
    if (!cutter->input) {
        if (outcome->verdict == PHD_CHUNK_LOADED) outcome->verdict = PHD_CHUNK_NONE;
        return PHD_OK;
    }
    const phd_input_facts *facts = phd_input_describe(cutter->input);
    phd_buf_clear(base);
    phd_buf_text(base, facts->base);
    task->facts = (phd_input_facts){task->facts.name, phd_buf_terminated(base), facts->quads,
                                    facts->rewritten, .recoded = facts->recoded};
    PHD_TRY(phd_buf_status(base));
    phd_buf_clear(text);
    return phd_cutter_next(cutter, task->to, text, outcome);
}

phd_status phd_own_files_cut(phd_own_files *files, const phd_input_options *reading, phd_chunk_task *task,
                             phd_buf *text, phd_buf *base, phd_chunk_outcome *outcome) {
    phd_own_file *file = hold(files, task->file, task->kind == PHD_CHUNK_FIRST);
    if (!file) {
        outcome->verdict = PHD_CHUNK_NONE;
        return task->kind == PHD_CHUNK_FIRST ? phd_fail_memory() : PHD_OK;
    }
    pthread_mutex_lock(&file->turn);
    const phd_status status = take_turn(&file->cutter, reading, task, text, base, outcome);
    if (status != PHD_OK || outcome->origin.ends_file) phd_cutter_close(&file->cutter);
    pthread_mutex_unlock(&file->turn);
    release(files, file);
    return status;
}
