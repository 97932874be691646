/* The templates that have been counted, but not yet redistributed. */
#include <inttypes.h>

#include "base/memory.h"
#include "dist/adapt/draw.h"
#include "dist/adapt/state.h"

enum { MOST_SHOWN = 20 };

static uint64_t runs_needed(const phd_template *entry, const phd_settings *settings) {
    const uint64_t threshold = ((uint64_t)settings->frequency_threshold + 1) << entry->doublings;
    /* One that waits for patience needs as many runs as will have moved that many bytes. */
    const double share = (double)entry->traffic / PHD_MAX(settings->patience * (double)entry->cost, 1);
    const double paying = share > 0 && entry->cost ? (double)entry->runs / share + 1 : 0;
    return PHD_MAX(threshold, (uint64_t)PHD_MIN(paying, (double)UINT32_MAX));
}

/* Those with the most runs, in that order. */
static size_t choose_warmest(const phd_counts *counts, const phd_template *warmest[MOST_SHOWN + 1]) {
    size_t count = 0;
    for (uint32_t t = 0; t < counts->template_count; t++) {
        const phd_template *entry = &counts->templates[t];
        if (entry->runs == 0) continue;
        size_t at = count;
        for (; at > 0 && warmest[at - 1]->runs < entry->runs; at--) warmest[at] = warmest[at - 1];
        warmest[at] = entry;
        count = PHD_MIN(count + 1, MOST_SHOWN);
    }
    return count;
}

static void put_warmest(const phd_counts *counts, const phd_settings *settings, phd_buf *out) {
    const phd_template *warmest[MOST_SHOWN + 1];
    const size_t count = choose_warmest(counts, warmest);
    for (size_t i = 0; i < count; i++) {
        phd_buf_text(out, i ? ",{\"pattern\":" : "{\"pattern\":");
        phd_draw_json_string(&warmest[i]->pattern, out);
        phd_buf_printf(out, ",\"runs\":%" PRIu64 ",\"runs_needed\":%" PRIu64 ",\"traffic\":%" PRIu64 "}",
                       warmest[i]->runs, runs_needed(warmest[i], settings), warmest[i]->traffic);
    }
}

phd_status phd_adapter_describe_warming(phd_adapter *adapter, const phd_session *session, phd_buf *out) {
    const phd_epoch *epoch = &session->epoch;
    phd_index index;
    const phd_status status = phd_index_read(&epoch->query_index, adapter->master->placement, &index);
    phd_buf_char(out, '[');
    if (status == PHD_OK && epoch->settings.adapt != PHD_ADAPT_OFF) {
        phd_adapter_annotate(adapter, epoch, &index); /* which loads the counts */
        pthread_mutex_lock(&adapter->mutex);
        put_warmest(&adapter->counts, &epoch->settings, out);
        pthread_mutex_unlock(&adapter->mutex);
    }
    phd_buf_char(out, ']');
    phd_index_free(&index);
    return status == PHD_OK ? phd_buf_status(out) : status;
}
