#include "dist/adapt/counts.h"

#include "base/memory.h"
#include "dist/adapt/draw.h"
#include "dist/adapt/embedding.h"

static void release_template(phd_template *entry) {
    for (uint32_t v = 0; v < entry->vertex_count; v++) {
        phd_free(entry->vertices[v].values);
        phd_buf_free(&entry->vertices[v].leader);
    }
    phd_free(entry->vertices);
    phd_buf_free(&entry->pattern);
}

void phd_counts_free(phd_counts *counts) {
    for (uint32_t t = 0; t < counts->template_count; t++) release_template(&counts->templates[t]);
    phd_free(counts->templates);
    phd_free(counts->uses);
    *counts = (phd_counts){0};
}

phd_template *phd_counts_find(const phd_counts *counts, uint64_t key) {
    for (uint32_t t = 0; t < counts->template_count; t++)
        if (counts->templates[t].key == key) return &counts->templates[t];
    return NULL;
}

size_t phd_template_bytes(const phd_template *entry) {
    size_t bytes = sizeof *entry + entry->pattern.size + entry->vertex_count * sizeof *entry->vertices;
    for (uint32_t v = 0; v < entry->vertex_count; v++)
        bytes += entry->vertices[v].count * sizeof(phd_value_count) + entry->vertices[v].leader.size;
    return bytes;
}

/* How often the template's counts should have been halved by now. A high threshold stays within reach. */
static uint32_t halvings_due(const phd_counts *counts, const phd_settings *settings,
                             const phd_template *entry) {
    const uint64_t half_life = PHD_MAX(PHD_COUNTS_HALF_LIFE, 10 * (uint64_t)settings->frequency_threshold);
    const uint64_t age = counts->clock - entry->halved_at;
    return age < half_life ? 0 : (uint32_t)PHD_MIN(age / half_life, 63);
}

static void halve_values(phd_vertex_counts *vertex, uint32_t times) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < vertex->count; i++) {
        vertex->values[i].count >>= times;
        if (vertex->values[i].count) vertex->values[kept++] = vertex->values[i];
    }
    vertex->count = kept;
    vertex->displaced >>= times;
    vertex->leader_count >>= times;
}

static void decay(const phd_counts *counts, const phd_settings *settings, phd_template *entry) {
    const uint32_t times = halvings_due(counts, settings, entry);
    if (times == 0) return;
    entry->halved_at = counts->clock;
    entry->runs >>= times;
    entry->traffic >>= times;
    entry->doublings -= PHD_MIN(entry->doublings, times);
    entry->cost = 0;
    for (uint32_t v = 0; v < entry->vertex_count; v++) halve_values(&entry->vertices[v], times);
}

/* One that has had to back off is worth the runs that this took. Among equals the oldest goes. */
static void forget_rarest(phd_counts *counts, const phd_settings *settings) {
    phd_template *rarest = counts->templates;
    uint64_t least = UINT64_MAX;
    for (uint32_t t = 0; t < counts->template_count; t++) {
        phd_template *entry = &counts->templates[t];
        const uint64_t worth =
            (entry->runs + phd_bit(entry->doublings)) >> halvings_due(counts, settings, entry);
        if (worth > least || (worth == least && entry->window_start >= rarest->window_start)) continue;
        least = worth;
        rarest = entry;
    }
    counts->bytes -= phd_template_bytes(rarest);
    release_template(rarest);
    *rarest = counts->templates[--counts->template_count];
}

static phd_template *add_template(phd_counts *counts, uint64_t key, uint32_t vertex_count) {
    if (!PHD_RESERVE(counts->templates, counts->template_capacity, (size_t)counts->template_count + 1))
        return NULL;
    phd_vertex_counts *vertices = phd_zalloc(vertex_count, sizeof *vertices);
    if (!vertices) return NULL;
    phd_template *entry = &counts->templates[counts->template_count++];
    *entry = (phd_template){
        .key = key, .halved_at = counts->clock, .vertex_count = vertex_count, .vertices = vertices};
    counts->bytes += phd_template_bytes(entry);
    return entry;
}

static bool is_wide(const phd_vertex_counts *vertex, const phd_settings *settings) {
    return vertex->count + vertex->displaced > settings->proactivity_threshold;
}

static phd_value_count *find_or_add_value(phd_vertex_counts *vertex, const phd_settings *settings,
                                          uint64_t hash) {
    phd_value_count *rarest = vertex->values;
    for (uint32_t i = 0; i < vertex->count; i++) {
        if (vertex->values[i].hash == hash) return &vertex->values[i];
        if (vertex->values[i].count < rarest->count) rarest = &vertex->values[i];
    }
    if (is_wide(vertex, settings)) return NULL; /* one more would tell nothing */
    if (vertex->count == PHD_COUNTS_VALUES)
        vertex->displaced++;
    else if (PHD_RESERVE(vertex->values, vertex->capacity, (size_t)vertex->count + 1))
        rarest = &vertex->values[vertex->count++];
    else
        return NULL;
    *rarest = (phd_value_count){hash, 0};
    return rarest;
}

static void count_value(phd_vertex_counts *vertex, const phd_settings *settings, const phd_term *label) {
    phd_value_count *value = find_or_add_value(vertex, settings, phd_term_hash(label));
    if (!value || ++value->count < vertex->leader_count) return;
    vertex->leader_count = value->count;
    phd_buf_clear(&vertex->leader);
    phd_buf_term(&vertex->leader, label);
    if (vertex->leader.failed) phd_buf_clear(&vertex->leader);
}

/* Only at the 1st, 2nd, 4th ... run, so that it costs a frequent query nothing. */
static void redraw(phd_template *entry, const phd_motif *form) {
    if (entry->runs & (entry->runs - 1)) return;
    uint64_t varying = 0;
    for (uint32_t v = 0; v < entry->vertex_count; v++)
        varying |= entry->vertices[v].count > 1 ? phd_bit(v) : 0;
    phd_buf_clear(&entry->pattern);
    phd_draw_motif(form, varying, &entry->pattern);
    if (entry->pattern.failed) phd_buf_clear(&entry->pattern);
}

phd_template *phd_counts_add_run(phd_counts *counts, const phd_settings *settings, const phd_motif *form,
                                 uint64_t key, uint64_t traffic) {
    if (settings->max_replication > counts->max_replication)
        for (uint32_t t = 0; t < counts->template_count; t++) counts->templates[t].doublings = 0;
    counts->max_replication = settings->max_replication;
    counts->clock++;
    while (counts->bytes > PHD_COUNTS_BYTES) forget_rarest(counts, settings);

    const uint32_t vertex_count = settings->adapt == PHD_ADAPT_REACTIVE ? 0 : form->vertex_count;
    phd_template *entry = phd_counts_find(counts, key);
    if (!entry) {
        if (counts->template_count == PHD_COUNTS_TEMPLATES) forget_rarest(counts, settings);
        entry = add_template(counts, key, vertex_count);
    }
    if (!entry || entry->vertex_count != vertex_count) return NULL;

    counts->bytes -= phd_template_bytes(entry);
    decay(counts, settings, entry);
    if (entry->runs++ == 0) entry->window_start = counts->clock;
    entry->traffic += PHD_MIN(traffic, UINT64_MAX - entry->traffic);
    for (uint32_t v = 0; v < vertex_count; v++)
        count_value(&entry->vertices[v], settings, &form->vertices[v].term);
    redraw(entry, form);
    counts->bytes += phd_template_bytes(entry);
    return entry;
}

bool phd_template_is_due(const phd_template *entry, const phd_settings *settings, const phd_index *index) {
    if (entry->runs < ((uint64_t)settings->frequency_threshold + 1) << entry->doublings) return false;
    /* Once the index has grown, part of the cost may have been paid by others. */
    return entry->cost_module != index->last_module ||
           (double)entry->traffic >= settings->patience * (double)entry->cost;
}

static void set_label(phd_motif *form, uint32_t vertex, phd_term label) {
    form->vertices[vertex] = (phd_operand){phd_label_is_variable(&label) ? vertex : PHD_NO_VAR, label};
}

void phd_template_choose(const phd_template *entry, const phd_settings *settings, const phd_index *index,
                         phd_motif *form) {
    phd_motif frequent = *form;
    for (uint32_t v = 0; v < entry->vertex_count; v++) {
        const phd_vertex_counts *vertex = &entry->vertices[v];
        phd_wire leader = phd_wire_over(&vertex->leader);
        const bool wide = is_wide(vertex, settings);
        set_label(&frequent, v, wide ? (phd_term){0} : phd_wire_term(&leader));
        set_label(form, v, wide ? (phd_term){0} : form->vertices[v].term);
    }
    if (!phd_embedding_exists(index, &frequent)) *form = frequent;
}

void phd_template_end_window(phd_template *entry, bool lengthen) {
    entry->runs = entry->traffic = entry->cost = 0;
    if (lengthen && entry->doublings < PHD_COUNTS_DOUBLINGS) entry->doublings++;
}

static phd_node_use *find_use(const phd_counts *counts, uint32_t module) {
    for (uint32_t low = 0, high = counts->use_count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        if (counts->uses[middle].module == module) return &counts->uses[middle];
        if (counts->uses[middle].module < module)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

static phd_node_use use_of(const phd_counts *counts, uint32_t module) {
    const phd_node_use *use = find_use(counts, module);
    return use ? *use : (phd_node_use){.module = module, .last_use = counts->clock, .made_at = counts->clock};
}

void phd_counts_follow(phd_counts *counts, const phd_index *index) {
    phd_node_use *uses = phd_alloc(index->count, sizeof *uses);
    if (!uses) return;
    for (uint32_t n = 0; n < index->count; n++) uses[n] = use_of(counts, index->nodes[n].module);
    phd_free(counts->uses);
    counts->uses = uses;
    counts->use_count = index->count;
}

void phd_counts_add_hit(phd_counts *counts, const phd_index *index, const uint32_t *nodes, uint32_t count) {
    counts->clock++;
    for (uint32_t i = 0; i < count; i++) {
        phd_node_use *use = nodes[i] == PHD_NO_NODE ? NULL : find_use(counts, index->nodes[nodes[i]].module);
        if (!use || use->last_use == counts->clock) continue;
        use->hits++;
        use->last_use = counts->clock;
    }
}

void phd_counts_credit(phd_counts *counts, const phd_index *index, uint64_t traffic) {
    for (uint32_t n = 0; n < index->count; n++) {
        phd_node_use *use = index->nodes[n].needed ? find_use(counts, index->nodes[n].module) : NULL;
        if (use) use->spared = PHD_MAX(use->spared, traffic);
    }
}

void phd_counts_annotate(const phd_counts *counts, phd_index *index) {
    for (uint32_t n = 0; n < index->count; n++) {
        const phd_node_use use = use_of(counts, index->nodes[n].module);
        index->nodes[n].hits = use.hits;
        index->nodes[n].last_use = use.last_use;
        const double age = (double)(counts->clock - use.made_at);
        index->nodes[n].worth = (double)use.spared * ((double)use.hits + 1) / (age + 1);
    }
}
