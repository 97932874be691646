/* Runs a node on ids, then on text for the rows that are left. The operands of AND and OR run one by one,
 * each on the rows still open. */
#include "base/memory.h"
#include "query/expr/on_text.h"

/* Rows that go through the kernels together, so that their operands stay in the cache. */
enum { CHUNK_ROWS = 512 };

struct phd_evaluator {
    phd_program program;
    phd_on_text on_text;
    bool prepared;
    phd_id *spare;
    size_t spare_capacity;
    phd_id *results;
    size_t results_capacity;
};

phd_status phd_evaluator_new(const phd_expr *expr, const phd_expr_context *context,
                             phd_evaluator **evaluator) {
    *evaluator = phd_zalloc(1, sizeof **evaluator);
    if (!*evaluator) return phd_fail_memory();
    const phd_status status = phd_program_open(&(*evaluator)->program, expr, context, true);
    if (status == PHD_OK) return PHD_OK;
    phd_evaluator_free(*evaluator);
    *evaluator = NULL;
    return status;
}

void phd_evaluator_free(phd_evaluator *evaluator) {
    if (!evaluator) return;
    phd_program_close(&evaluator->program);
    phd_on_text_free(&evaluator->on_text);
    phd_free(evaluator->spare);
    phd_free(evaluator->results);
    phd_free(evaluator);
}

static phd_status run_on_ids(phd_evaluator *self, const phd_expr_node *node, const phd_row_set *rows,
                             bool as_truths, phd_id *out) {
    if (!self->prepared) PHD_TRY(phd_on_ids_prepare(&self->program));
    self->prepared = true;
    const size_t room = 2 * (size_t)node->height * PHD_MIN(rows->count, CHUNK_ROWS);
    if (!PHD_RESERVE(self->spare, self->spare_capacity, room)) return phd_fail_memory();
    for (uint32_t done = 0; done < rows->count; done += CHUNK_ROWS) {
        const phd_row_set chunk = {rows->batch, rows->list ? rows->list + done : NULL, rows->first + done,
                                   PHD_MIN(rows->count - done, CHUNK_ROWS)};
        phd_on_ids_run(&self->program, node, &chunk, out + done, self->spare);
        if (as_truths && node->on_ids) phd_on_ids_truths(out + done, chunk.count);
    }
    return phd_stop_check(self->program.context->stop);
}

/* The rows that no operand of an AND or an OR has decided yet, and their places among all its rows. */
typedef struct {
    phd_id *truths;
    uint32_t *rows;
    uint32_t *places;
    uint32_t count;
} open_rows;

static phd_status find_truths(phd_evaluator *self, phd_expr_node *node, const phd_row_set *rows, phd_id *out);

static phd_status narrow(phd_evaluator *self, phd_expr_node *operand, const phd_batch *batch, phd_id decisive,
                         open_rows *open, phd_id *out) {
    PHD_TRY(find_truths(self, operand, &(phd_row_set){batch, open->rows, 0, open->count}, open->truths));
    uint32_t kept = 0;
    for (uint32_t at = 0, count = open->count; at < count; at++) {
        const phd_id truth = open->truths[at];
        const uint32_t place = open->places[at];
        out[place] = truth == (decisive ^ 1) ? out[place] : truth;
        open->rows[kept] = open->rows[at];
        open->places[kept] = place;
        kept += truth != decisive;
    }
    open->count = kept;
    return PHD_OK;
}

/* Takes the truths that ids gave, and settles the rest. */
static phd_status settle_junction(phd_evaluator *self, phd_expr_node *node, const phd_row_set *rows,
                                  phd_id *out) {
    uint32_t undecided = 0;
    for (uint32_t at = 0; at < rows->count; at++) undecided += out[at] == PHD_UNDECIDED;
    if (undecided == 0) return PHD_OK;
    open_rows open = {.truths = phd_alloc(undecided, sizeof(phd_id) + 2 * sizeof(uint32_t))};
    if (!open.truths) return phd_fail_memory();
    open.rows = (uint32_t *)(open.truths + undecided);
    open.places = open.rows + undecided;
    const phd_id decisive = phd_id_of_boolean(node->kind == PHD_EXPR_OR);
    for (uint32_t at = 0; at < rows->count; at++) {
        if (out[at] != PHD_UNDECIDED) continue;
        out[at] = decisive ^ 1;
        open.rows[open.count] = phd_row_at(rows, at);
        open.places[open.count++] = at;
    }
    phd_status status = PHD_OK;
    for (uint32_t i = 0; i < node->arg_count && open.count && status == PHD_OK; i++)
        status = narrow(self, &node->args[i], rows->batch, decisive, &open, out);
    phd_free(open.truths);
    return status;
}

/* Whether the node uses no variable but `*slot`, which its first variable sets. */
static bool uses_one_variable(const phd_expr_node *node, uint32_t *slot) {
    if (node->kind == PHD_EXPR_VAR && *slot == PHD_NO_VAR) *slot = node->slot;
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (!uses_one_variable(&node->args[i], slot)) return false;
    return node->kind != PHD_EXPR_VAR || node->slot == *slot;
}

static phd_status find_truths(phd_evaluator *self, phd_expr_node *node, const phd_row_set *rows,
                              phd_id *out) {
    if (node->kind == PHD_EXPR_NOT) {
        PHD_TRY(find_truths(self, node->args, rows, out));
        for (uint32_t at = 0, count = rows->count; at < count; at++) out[at] ^= out[at] != 0;
        return PHD_OK;
    }
    PHD_TRY(run_on_ids(self, node, rows, true, out));
    /* Operands that share their only variable run together, so that its text is fetched once. */
    uint32_t slot = PHD_NO_VAR;
    if (phd_expr_is_logical(node->kind) && !uses_one_variable(node, &slot))
        return settle_junction(self, node, rows, out);
    return phd_on_text_run(&self->on_text, &self->program, node, rows,
                           &(phd_answers){.wanted = PHD_WANT_TRUTHS, .ids = out});
}

phd_status phd_evaluator_select(phd_evaluator *evaluator, const phd_batch *batch, uint32_t *rows,
                                uint32_t *count) {
    const phd_row_set all = {.batch = batch, .count = batch->count};
    *count = 0;
    if (all.count == 0) return PHD_OK;
    if (!PHD_RESERVE(evaluator->results, evaluator->results_capacity, all.count)) return phd_fail_memory();
    phd_id *truths = evaluator->results;
    PHD_TRY(find_truths(evaluator, &evaluator->program.root, &all, truths));
    uint32_t kept = 0;
    for (uint32_t row = 0; row < all.count; row++) {
        rows[kept] = row;
        kept += truths[row] == phd_id_of_boolean(true);
    }
    *count = kept;
    return PHD_OK;
}

phd_status phd_evaluator_ids(phd_evaluator *evaluator, const phd_batch *batch, phd_id *ids) {
    phd_expr_node *root = &evaluator->program.root;
    const phd_row_set all = {.batch = batch, .count = batch->count};
    if (all.count == 0) return PHD_OK;
    if (phd_expr_is_logical(root->kind)) return find_truths(evaluator, root, &all, ids);
    PHD_TRY(run_on_ids(evaluator, root, &all, false, ids));
    PHD_TRY(phd_on_text_run(&evaluator->on_text, &evaluator->program, root, &all,
                            &(phd_answers){.wanted = PHD_WANT_IDS, .ids = ids}));
    if (root->kind == PHD_EXPR_TERM) {
        root->id = ids[0];
        root->on_ids = true;
    }
    return PHD_OK;
}

phd_status phd_evaluator_terms(phd_evaluator *evaluator, const phd_batch *batch, phd_arena *arena,
                               phd_term *terms) {
    phd_program *program = &evaluator->program;
    const phd_term_source *source = &program->context->terms;
    const phd_row_set all = {.batch = batch, .count = batch->count};
    if (all.count == 0) return PHD_OK;
    if (!PHD_RESERVE(evaluator->results, evaluator->results_capacity, all.count)) return phd_fail_memory();
    phd_id *ids = evaluator->results;
    if (phd_expr_is_logical(program->root.kind))
        PHD_TRY(find_truths(evaluator, &program->root, &all, ids));
    else
        PHD_TRY(run_on_ids(evaluator, &program->root, &all, false, ids));
    /* Undecided rows are resolved as unbound, then filled in from text. */
    uint32_t undecided = 0;
    for (uint32_t row = 0; row < all.count; row++) undecided += ids[row] == PHD_UNDECIDED;
    if (undecided < all.count) {
        if (!PHD_RESERVE(evaluator->spare, evaluator->spare_capacity, all.count)) return phd_fail_memory();
        for (uint32_t row = 0; row < all.count; row++)
            evaluator->spare[row] = ids[row] == PHD_UNDECIDED ? 0 : ids[row];
        PHD_TRY(source->resolve(source->context, evaluator->spare, all.count, arena, terms));
    }
    return phd_on_text_run(&evaluator->on_text, program, &program->root, &all,
                           &(phd_answers){PHD_WANT_TERMS, ids, terms, arena});
}
