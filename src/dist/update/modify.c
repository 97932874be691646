/* INSERT and DELETE. Solutions stream from a snapshot, so neither template sees the other's effect. Stored
 * terms stay ids throughout. */
#include "base/memory.h"
#include "dist/labels.h"
#include "dist/update/routing.h"
#include "dist/update/term_ids.h"
#include "dist/update/updater.h"
#include "rdf/iri.h"

enum { TERM_BATCH = 8192 };
#define BATCH_TEXT (2 * PHD_MIB)

/* Terms that wait for their ids, each with the place that its id goes to. */
typedef struct {
    bool makes; /* else it only finds */
    size_t count;
    size_t text_size;
    size_t capacity;
    phd_term *terms;
    phd_id **places;
    phd_id *ids;
} term_queue;

typedef struct {
    phd_updater *updater;
    const phd_operation *operation;
    phd_arena arena;
    phd_run *run;
    phd_session *session; /* the run's, or for data one of its own; NULL for INSERT DATA */
    phd_stager *stager;
    phd_sorter *additions;
    term_queue to_find;
    term_queue to_make;

    bool *is_added; /* by column: whether the added template uses it */
    phd_quad
        *constants[2]; /* by phd_change: the ids of its template's constants; NULL before the first row */
    uint32_t width;    /* of a row: the columns, then the blank nodes */
    uint32_t row_capacity;
    phd_id *rows;
    char label_prefix[PHD_LABEL_PREFIX_SIZE];
    uint64_t labels_made;
    phd_arena labels;
    phd_quad quads[PHD_ROUTE_BATCH];
} modifier;

static phd_status flush_terms(modifier *self, term_queue *queue) {
    const size_t count = queue->count;
    queue->count = queue->text_size = 0;
    if (count == 0) return PHD_OK;
    PHD_TRY(phd_stop_check(self->updater->write->stop));
    PHD_TRY(queue->makes ? phd_ids_make(self->updater->write, queue->terms, count, queue->ids)
                         : phd_ids_find(self->session, queue->terms, count, queue->ids));
    for (size_t i = 0; i < count; i++) *queue->places[i] = queue->ids[i];
    return PHD_OK;
}

static phd_status want_id(modifier *self, bool makes, const phd_term *term, phd_id *place) {
    term_queue *queue = makes ? &self->to_make : &self->to_find;
    if (queue->count == queue->capacity || queue->text_size > BATCH_TEXT) PHD_TRY(flush_terms(self, queue));
    queue->text_size += term->size;
    queue->terms[queue->count] = *term;
    queue->places[queue->count++] = place;
    return PHD_OK;
}

static const phd_quad_template *template_of(const modifier *self, phd_change change) {
    return change == PHD_CHANGE_ADD ? &self->operation->added : &self->operation->removed;
}

static phd_status want_constants(modifier *self, phd_change change) {
    const phd_quad_template *template = template_of(self, change);
    phd_quad *ids = self->constants[change] =
        phd_arena_alloc(&self->arena, template->count + (size_t)1, sizeof *ids);
    if (!ids) return phd_fail_memory();
    for (uint32_t i = 0; i < template->count; i++)
        for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
            const phd_operand *operand = &template->quads[i].at[position];
            if (operand->var == PHD_NO_VAR && operand->term.kind != PHD_TERM_NONE)
                PHD_TRY(want_id(self, change == PHD_CHANGE_ADD, &operand->term, &ids[i].at[position]));
        }
    return PHD_OK;
}

static phd_status want_fresh_blank(modifier *self, phd_id *place) {
    char label[PHD_LABEL_PREFIX_SIZE + 24];
    const size_t size =
        (size_t)snprintf(label, sizeof label, "%s%" PRIu64, self->label_prefix, self->labels_made++);
    const char *kept = phd_arena_copy(&self->labels, label, size);
    if (!kept) return phd_fail_memory();
    const phd_term blank = phd_term_of(PHD_TERM_BLANK, kept);
    return want_id(self, true, &blank, place);
}

/* IRI() and STRDT() can give a relative IRI where there is no base, and RDF has none. */
static bool is_rdf(const phd_term *term) {
    if (term->kind == PHD_TERM_IRI) return phd_iri_is_absolute(term->text, term->size);
    return term->kind == PHD_TERM_TYPED ? phd_iri_is_absolute(term->suffix, term->suffix_size)
                                        : term->kind != PHD_TERM_NONE;
}

static phd_status fill_rows(modifier *self, const phd_page *page, size_t first, uint32_t count) {
    phd_arena_reset(&self->labels);
    phd_id *place = self->rows;
    for (size_t row = first; row < first + count; row++) {
        for (size_t column = 0, cell = row * page->width; column < page->width; column++, cell++, place++) {
            *place = page->ids[cell];
            if (!*place && is_rdf(&page->terms[cell]))
                PHD_TRY(want_id(self, self->is_added[column], &page->terms[cell], place));
        }
        for (uint32_t i = 0; i < self->operation->blank_count; i++) PHD_TRY(want_fresh_blank(self, place++));
    }
    PHD_TRY(flush_terms(self, &self->to_find));
    return flush_terms(self, &self->to_make);
}

/* False where an operand is unbound or unknown, or may not stand at its place. */
static bool instantiate(const phd_quad_pattern *pattern, const phd_quad *constants, const phd_id *row,
                        phd_quad *quad) {
    for (uint32_t position = 0; position < PHD_POSITIONS; position++) {
        const phd_var var = pattern->at[position].var;
        quad->at[position] = var == PHD_NO_VAR ? constants->at[position] : row[var];
    }
    const phd_term_kind subject = phd_id_kind(quad->at[PHD_S]), graph = phd_id_kind(quad->at[PHD_G]);
    const bool in_default =
        pattern->at[PHD_G].var == PHD_NO_VAR && pattern->at[PHD_G].term.kind == PHD_TERM_NONE;
    return (subject == PHD_TERM_IRI || subject == PHD_TERM_BLANK) &&
           phd_id_kind(quad->at[PHD_P]) == PHD_TERM_IRI && quad->at[PHD_O] &&
           (in_default || graph == PHD_TERM_IRI || graph == PHD_TERM_BLANK);
}

static phd_status pass_on(modifier *self, phd_change change, size_t count) {
    PHD_TRY(phd_stop_check(self->updater->write->stop));
    return change == PHD_CHANGE_ADD
               ? phd_additions_keep(self->additions, self->quads, count)
               : phd_route_removals(self->updater->write, self->stager, self->quads, count);
}

static phd_status instantiate_all(modifier *self, phd_change change, uint32_t row_count) {
    const phd_quad_template *template = template_of(self, change);
    size_t count = 0;
    for (uint32_t i = 0; i < template->count; i++)
        for (size_t row = 0; row < row_count; row++) {
            count += instantiate(&template->quads[i], &self->constants[change][i],
                                 self->rows + row * self->width, &self->quads[count]);
            if (count < PHD_ROUTE_BATCH) continue;
            PHD_TRY(pass_on(self, change, count));
            count = 0;
        }
    return count ? pass_on(self, change, count) : PHD_OK;
}

static phd_status take_page(modifier *self, const phd_page *page) {
    if (!self->constants[PHD_CHANGE_ADD]) {
        PHD_TRY(want_constants(self, PHD_CHANGE_REMOVE));
        PHD_TRY(want_constants(self, PHD_CHANGE_ADD));
    }
    for (size_t first = 0; first < page->count; first += self->row_capacity) {
        const uint32_t count = (uint32_t)PHD_MIN(page->count - first, (size_t)self->row_capacity);
        PHD_TRY(fill_rows(self, page, first, count));
        PHD_TRY(instantiate_all(self, PHD_CHANGE_REMOVE, count));
        PHD_TRY(instantiate_all(self, PHD_CHANGE_ADD, count));
    }
    return PHD_OK;
}

static bool make_queue(modifier *self, term_queue *queue, size_t terms) {
    queue->capacity = PHD_MIN(terms + 1, (size_t)TERM_BATCH);
    queue->terms = phd_arena_alloc(&self->arena, queue->capacity, sizeof *queue->terms);
    queue->places = phd_arena_alloc(&self->arena, queue->capacity, sizeof *queue->places);
    queue->ids = phd_arena_alloc(&self->arena, queue->capacity, sizeof *queue->ids);
    return queue->terms && queue->places && queue->ids;
}

static phd_status prepare(modifier *self) {
    const phd_operation *operation = self->operation;
    phd_write *write = self->updater->write;
    self->width = (operation->where ? operation->where->column_count : 0) + operation->blank_count;
    self->row_capacity = operation->where ? TERM_BATCH / 8 / (self->width + 1) + 1 : 1;
    const size_t cells = (size_t)self->row_capacity * self->width;
    self->rows = phd_arena_alloc(&self->arena, cells + 1, sizeof *self->rows);
    self->is_added = phd_arena_alloc(&self->arena, self->width + (size_t)1, sizeof *self->is_added);
    self->to_make.makes = true;
    if (!self->rows || !self->is_added ||
        !make_queue(self, &self->to_find, cells + (size_t)PHD_POSITIONS * operation->removed.count) ||
        !make_queue(self, &self->to_make, cells + (size_t)PHD_POSITIONS * operation->added.count))
        return phd_fail_memory();
    for (uint32_t i = 0; i < operation->added.count; i++)
        for (const phd_operand *at = operation->added.quads[i].at;
             at < operation->added.quads[i].at + PHD_POSITIONS; at++)
            if (at->var != PHD_NO_VAR) self->is_added[at->var] = true;
    if (operation->blank_count)
        phd_label_prefix(write->epoch.number, write->label_scopes++, self->label_prefix);
    if (operation->added.count) PHD_TRY(phd_additions_new(write, &self->additions));
    if (operation->where) PHD_TRY(phd_updater_settle(self->updater));
    if (operation->removed.count) PHD_TRY(phd_updater_turn_to(self->updater, PHD_CHANGE_REMOVE));
    return phd_stager_of_master(write, &self->stager);
}

static phd_status finish_run(modifier *self) {
    phd_update *update = self->updater->update;
    phd_run_stats stats;
    PHD_TRY(phd_run_finish(self->run, &stats));
    update->stats.parallel &= stats.parallel;
    update->stats.rows += stats.rows;
    update->stats.join_bytes += stats.join_bytes;
    update->stats.term_bytes += stats.term_bytes;
    update->stats.row_bytes += stats.row_bytes;
    return update->plans ? phd_run_explain(self->run, update->plans) : PHD_OK;
}

static phd_status take_solutions(modifier *self) {
    const phd_updater *updater = self->updater;
    phd_run_options options = updater->update->reading;
    options.keeps_ids = true;
    /* Until the request has changed something, the committed epoch and its replicas serve. */
    if (updater->update->added || updater->update->removed) options.write = updater->write;
    PHD_TRY(phd_run_start(updater->write->master, updater->adapter, self->operation->where, &options,
                          &self->run));
    self->session = phd_run_session(self->run);
    phd_page page;
    phd_status status;
    while ((status = phd_run_next(self->run, &page)) == PHD_OK) PHD_TRY(take_page(self, &page));
    return status == PHD_DONE ? finish_run(self) : status;
}

static phd_status take_data(modifier *self) {
    if (self->operation->removed.count) PHD_TRY(phd_write_session(self->updater->write, &self->session));
    return take_page(self, &(phd_page){.count = 1});
}

static phd_status modify(modifier *self) {
    PHD_TRY(prepare(self));
    const phd_status status = self->operation->where ? take_solutions(self) : take_data(self);
    if (self->operation->where)
        phd_run_close(self->run);
    else
        phd_session_close(self->session);
    PHD_TRY(status);
    PHD_TRY(phd_stager_flush(self->stager));
    if (!self->additions) return PHD_OK;
    PHD_TRY(phd_updater_turn_to(self->updater, PHD_CHANGE_ADD));
    return phd_route_additions(self->updater->write, self->stager, self->additions);
}

phd_status phd_update_modify(phd_updater *updater, const phd_operation *operation) {
    modifier *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->updater = updater;
    self->operation = operation;
    const phd_status status = modify(self);
    phd_stager_free(self->stager);
    phd_sorter_free(self->additions);
    phd_arena_free(&self->labels);
    phd_arena_free(&self->arena);
    phd_free(self);
    return status;
}
