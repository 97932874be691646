#include "dist/epoch.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/wire.h"
#include "storage/mark.h"

static const char record_name[] = "epoch";

phd_status phd_epoch_first(uint32_t workers, phd_epoch *epoch) {
    *epoch = (phd_epoch){.settings = {.adapt = PHD_ADAPT_PROACTIVE,
                                      .frequency_threshold = 3,
                                      .proactivity_threshold = 10,
                                      .max_replication = 1.0,
                                      .patience = 1.0}};
    epoch->manifests = phd_zalloc(workers, sizeof *epoch->manifests);
    return epoch->manifests ? PHD_OK : phd_fail_memory();
}

phd_status phd_epoch_decode(phd_env *env, const phd_buf *record, phd_epoch *epoch) {
    const uint32_t workers = phd_env_identity(env)->workers;
    PHD_TRY(phd_epoch_first(workers, epoch));
    phd_wire wire = phd_wire_over(record);
    epoch->number = phd_wire_varint(&wire);
    phd_wire_get(&wire, epoch->manifests, workers * sizeof *epoch->manifests);
    epoch->settings.adapt = (phd_adapt_mode)phd_wire_below(&wire, PHD_ADAPT_MODES);
    epoch->settings.frequency_threshold = (uint32_t)phd_wire_varint(&wire);
    epoch->settings.proactivity_threshold = (uint32_t)phd_wire_varint(&wire);
    epoch->settings.max_replication = phd_wire_double(&wire);
    epoch->settings.patience = phd_wire_double(&wire);
    epoch->settings.union_default_graph = phd_wire_bool(&wire);
    size_t size;
    const char *index = phd_wire_sized(&wire, &size);
    phd_buf_put(&epoch->query_index, index, size);
    if (!phd_wire_complete(&wire))
        return phd_fail(PHD_ERR_DAMAGED, "%s is damaged: its epoch is malformed", phd_env_folder(env));
    return phd_buf_status(&epoch->query_index);
}

phd_status phd_epoch_read(phd_env *env, phd_epoch *epoch) {
    *epoch = (phd_epoch){0};
    phd_buf record = {0};
    phd_status status = phd_env_get_record(env, record_name, &record);
    if (status == PHD_DONE)
        status = phd_fail(PHD_ERR_DAMAGED, "%s is damaged: it has no epoch", phd_env_folder(env));
    if (status == PHD_OK) status = phd_epoch_decode(env, &record, epoch);
    phd_buf_free(&record);
    return status;
}

phd_status phd_epoch_write(phd_env *env, const phd_epoch *epoch) {
    phd_buf record = {0};
    phd_buf_varint(&record, epoch->number);
    phd_buf_put(&record, epoch->manifests, phd_env_identity(env)->workers * sizeof *epoch->manifests);
    phd_buf_varint(&record, epoch->settings.adapt);
    phd_buf_varint(&record, epoch->settings.frequency_threshold);
    phd_buf_varint(&record, epoch->settings.proactivity_threshold);
    phd_buf_double(&record, epoch->settings.max_replication);
    phd_buf_double(&record, epoch->settings.patience);
    phd_buf_varint(&record, epoch->settings.union_default_graph);
    phd_buf_sized(&record, epoch->query_index.data, epoch->query_index.size);
    phd_status status = phd_buf_status(&epoch->query_index);
    if (status == PHD_OK) status = phd_buf_status(&record);
    if (status == PHD_OK) status = phd_env_put_record(env, record_name, &record);
    if (status == PHD_OK) phd_mark_put(env, epoch->number, 0);
    phd_buf_free(&record);
    return status;
}

phd_status phd_epoch_verify(uint64_t number, uint64_t marked, const char *folder) {
    if (number >= marked) return PHD_OK;
    const char *name = strrchr(folder, '/');
    phd_error_set(PHD_ERR_DAMAGED,
                  "\"%.*s/master\" is an older copy or is damaged: it ends at write %" PRIu64
                  ", but the store has reached write %" PRIu64,
                  name ? (int)(name - folder) : 0, folder, number, marked);
    phd_error_set_hint("Restore all folders from one backup. To give up the later writes instead, remove the "
                       "file \"" PHD_MARK_FILE "\" from each folder.");
    return PHD_ERR_DAMAGED;
}

phd_status phd_epoch_read_verified(phd_env *env, uint64_t marked, phd_epoch *epoch) {
    *epoch = (phd_epoch){0};
    uint64_t own; /* read first, so that a commit in between cannot put it ahead */
    PHD_TRY(phd_mark_get(env, &own));
    PHD_TRY(phd_epoch_read(env, epoch));
    return phd_epoch_verify(epoch->number, PHD_MAX(own, marked), phd_env_folder(env));
}

void phd_epoch_free(phd_epoch *epoch) {
    phd_free(epoch->manifests);
    phd_buf_free(&epoch->query_index);
    *epoch = (phd_epoch){0};
}
