#include "dist/query/run.h"

#include <time.h>

#include "base/memory.h"
#include "dist/query/runtime.h"
#include "dist/query/sampling.h"
#include "dist/source/terms.h"
#include "dist/statistics.h"
#include "query/exec/service/federation.h"
#include "query/plan/planner.h"

/* A page has as many rows as keep its text near this size, judging by the page before. */
#define PAGE_TEXT (2 * PHD_MIB)
enum { FIRST_PAGE = 64, PAGE_GROWTH = 8 };

struct phd_run {
    phd_adapter *adapter;
    const phd_parsed_query *query;
    phd_run_options options;
    phd_session *session;
    phd_rank_runtime runtime;
    phd_federation federation;
    phd_op *root;
    phd_evaluator **evaluators; /* for each column that is not a plain variable */
    bool exhausted;
    uint64_t rows;

    phd_batch batch;
    uint32_t given;
    uint32_t page_rows;
    const phd_id **page_columns;
    phd_id *ids; /* those of the page that need text, then those that are kept */
    size_t id_capacity;
    phd_term *terms; /* the page, then one computed column */
    size_t term_capacity;
    phd_arena text;
};

static phd_status estimate(void *context, const phd_access *accesses, size_t count, phd_estimate *estimates) {
    return phd_session_estimate(((phd_run *)context)->session, accesses, count, estimates);
}

static phd_status sample(void *context, const phd_sample_chain *chain, double rows[PHD_SAMPLE_LINKS]) {
    return phd_session_sample(((phd_run *)context)->session, chain, rows);
}

static phd_status find_cover(void *context, const phd_triple_pattern *triples, uint32_t count,
                             phd_cover *cover) {
    phd_run *run = context;
    if (run->options.no_adapt || run->session->epoch.query_index.size == 0) return PHD_DONE;
    return phd_adapter_cover(run->adapter, run->session, triples, count, cover);
}

static phd_status make_plan(phd_run *run, const phd_master *master) {
    phd_session *session = run->session;
    const bool networked = phd_network_is_cluster(master->network);
    const phd_plan_inputs inputs = {
        .terms = session->source.terms,
        .estimate = estimate,
        .sample = sample,
        .context = run,
        .covers = {find_cover, run},
        .workers = master->workers,
        .cores = networked ? master->workers : PHD_MIN(master->workers, master->cores),
        .networked = networked,
        .placement = master->placement,
        .union_default_graph =
            run->options.union_default_graph ||
            (session->epoch.settings.union_default_graph && !run->options.plain_default_graph),
        .stop = run->options.stop,
        .listener = run->options.listener};
    phd_plan *plan;
    PHD_TRY(phd_plan_query(run->query, &inputs, &plan));
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    plan->now = PHD_MAX(now.tv_sec * 1000000 + now.tv_nsec / 1000, 0);
    plan->memory_share = run->options.memory_share;
    plan->analyze = run->options.analyze;
    const size_t memory = phd_memory_limit() / (networked ? 1 : 2); /* hosted workers need theirs too */
    return phd_runtime_init(&run->runtime, session, plan, memory, phd_env_folder(master->env));
}

static bool ask_if_involved(void *context, uint32_t worker, phd_buf *request) {
    const phd_rank_runtime *runtime = context;
    for (uint32_t i = 0; i < runtime->plan->node_count; i++) {
        if (!phd_site_includes(runtime->plan->nodes[i]->site, worker)) continue;
        phd_buf_u64(request, runtime->session->id);
        phd_buf_sized(request, runtime->unsent_plan.data, runtime->unsent_plan.size);
        return true;
    }
    return false;
}

/* With one exchange, only the master asks workers for rows, and its first request can bring the plan. */
static phd_status send_plan(phd_rank_runtime *runtime) {
    phd_buf_plan(&runtime->unsent_plan, runtime->plan);
    PHD_TRY(phd_buf_status(&runtime->unsent_plan));
    uint32_t exchanges = 0;
    for (uint32_t i = 0; i < runtime->plan->node_count; i++)
        exchanges += runtime->plan->nodes[i]->kind == PHD_PLAN_EXCHANGE;
    if (exchanges == 1) return PHD_OK;
    const phd_status status = phd_round_run(&(phd_round){.network = runtime->session->network,
                                                         .type = PHD_MSG_PLAN,
                                                         .mode = PHD_CALL_DIRECT,
                                                         .ask = ask_if_involved,
                                                         .context = runtime});
    phd_buf_free(&runtime->unsent_plan);
    return status;
}

static phd_status launch(phd_run *run) {
    const phd_plan *plan = run->runtime.plan;
    const phd_exec *exec = &run->runtime.base.exec;
    run->evaluators = phd_zalloc(plan->column_count, sizeof *run->evaluators);
    run->page_columns = phd_zalloc(plan->var_count, sizeof *run->page_columns);
    if (!run->evaluators || !run->page_columns) return phd_fail_memory();
    for (uint32_t i = 0; i < plan->column_count; i++)
        if (plan->columns[i]->kind != PHD_EXPR_VAR)
            PHD_TRY(phd_evaluator_new(plan->columns[i], &exec->expr, &run->evaluators[i]));

    PHD_TRY(send_plan(&run->runtime));
    run->federation =
        (phd_federation){.allowed = run->options.allowed_urls, .listener = run->options.listener};
    run->runtime.base.federation = &run->federation;
    return phd_op_open(&(phd_frame){.runtime = &run->runtime.base}, plan->nodes[0], &run->root);
}

phd_status phd_run_start(phd_master *master, phd_adapter *adapter, const phd_parsed_query *query,
                         const phd_run_options *options, phd_run **run) {
    phd_run *started = phd_zalloc(1, sizeof *started);
    *run = NULL;
    if (!started) return phd_fail_memory();
    started->adapter = adapter;
    started->query = query;
    started->options = *options;
    started->page_rows = FIRST_PAGE;
    started->options.no_adapt |= options->write != NULL;
    phd_status status = options->write ? phd_write_session(options->write, &started->session)
                                       : phd_session_begin_unpinned(master, options->stop, &started->session);
    if (status == PHD_OK) status = make_plan(started, master);
    if (status == PHD_OK && !options->explain_only) status = launch(started);
    if (status == PHD_OK)
        *run = started;
    else
        phd_run_close(started);
    return status;
}

phd_session *phd_run_session(const phd_run *run) {
    return run->session;
}

static phd_status pull_batch(phd_run *run) {
    if (!run->root) return PHD_DONE;
    const phd_stop *before = phd_stop_bind_thread(run->options.stop);
    const bool spared = phd_memory_spare_reserve(run->options.memory_share > 1);
    phd_status status;
    do status = phd_op_next(run->root, &run->batch);
    while (status == PHD_OK && run->batch.count == 0);
    phd_memory_spare_reserve(spared);
    phd_stop_bind_thread(before);
    run->given = 0;
    run->exhausted = status == PHD_DONE;
    return status;
}

static void keep_stored_ids(phd_run *run, size_t cells) {
    for (size_t i = 0; i < cells; i++) {
        run->ids[cells + i] = phd_session_stores(run->session, run->ids[i]) ? run->ids[i] : 0;
        run->ids[i] -= run->ids[cells + i];
    }
}

static phd_status fill_page(phd_run *run, uint32_t count) {
    const phd_plan *plan = run->runtime.plan;
    const size_t width = plan->column_count;
    if (!PHD_RESERVE(run->ids, run->id_capacity, count * width * (1 + run->options.keeps_ids)) ||
        !PHD_RESERVE(run->terms, run->term_capacity, count * (width + 1)))
        return phd_fail_memory();
    for (uint32_t i = 0; i < run->root->out.count; i++) {
        const phd_var var = run->root->out.items[i];
        run->page_columns[var] = run->batch.columns[var] ? run->batch.columns[var] + run->given : NULL;
    }
    for (size_t column = 0; column < width; column++) {
        const phd_id *ids = run->evaluators[column] ? NULL : run->page_columns[plan->columns[column]->var];
        for (size_t row = 0; row < count; row++) run->ids[row * width + column] = ids ? ids[row] : 0;
    }
    if (run->options.keeps_ids) keep_stored_ids(run, count * width);
    const phd_term_source *terms = &run->session->source.terms;
    PHD_TRY(terms->resolve(terms->context, run->ids, count * width, &run->text, run->terms));
    phd_term *computed = run->terms + count * width;
    for (size_t column = 0; column < width; column++) {
        if (!run->evaluators[column]) continue;
        PHD_TRY(phd_evaluator_terms(run->evaluators[column], &(phd_batch){count, run->page_columns},
                                    &run->text, computed));
        for (size_t row = 0; row < count; row++) run->terms[row * width + column] = computed[row];
    }
    return PHD_OK;
}

phd_status phd_run_next(phd_run *run, phd_page *page) {
    *page = (phd_page){.width = run->runtime.plan->column_count};
    PHD_TRY(run->given == run->batch.count ? pull_batch(run) : phd_stop_check(run->options.stop));
    const uint32_t count = PHD_MIN(run->batch.count - run->given, run->page_rows);
    phd_arena_reset(&run->text);
    const bool spared = phd_memory_spare_reserve(run->options.memory_share > 1);
    const phd_status filled = fill_page(run, count);
    phd_memory_spare_reserve(spared);
    PHD_TRY(filled);
    run->given += count;
    run->rows += count;
    page->count = count;
    page->terms = run->terms;
    if (run->options.keeps_ids && page->width) page->ids = run->ids + (size_t)count * page->width;

    const size_t row_bytes =
        (run->text.reserved - run->text.left) / count + page->width * sizeof(phd_term) + 1;
    const size_t affordable = PHD_MIN(PAGE_TEXT, phd_memory_limit() / 32) / row_bytes;
    run->page_rows = (uint32_t)PHD_MAX(1, PHD_MIN(affordable, (size_t)run->page_rows * PAGE_GROWTH));
    return PHD_OK;
}

phd_status phd_run_skip(phd_run *run) {
    phd_status status = PHD_OK;
    for (; status == PHD_OK; status = pull_batch(run)) run->rows += run->batch.count - run->given;
    return status == PHD_DONE ? PHD_OK : status;
}

/* Workers run side by side, so a node takes as long as it does on the slowest. */
static phd_status hear_stats(void *context, uint32_t worker, phd_wire *report) {
    (void)worker;
    const phd_rank_runtime *runtime = context;
    for (uint32_t i = 0; runtime->base.stats && i < runtime->plan->node_count; i++) {
        phd_op_stats *stats = &runtime->base.stats[i];
        stats->rows += phd_wire_varint(report);
        const uint64_t nanoseconds = phd_wire_varint(report);
        if (nanoseconds > stats->nanoseconds) stats->nanoseconds = nanoseconds;
        stats->bytes += phd_wire_varint(report);
        stats->spilled += phd_wire_varint(report);
        stats->copied += phd_wire_varint(report);
    }
    return PHD_OK;
}

static void count_query(const phd_run *run) {
    const phd_plan *plan = run->runtime.plan;
    const phd_session *session = run->session;
    uint64_t joins = 0;
    for (uint32_t i = 0; i < plan->pattern_count; i++) joins += plan->patterns[i].count > 1;
    const uint64_t traffic = phd_adapter_weigh_traffic(session) / PHD_MAX(joins, 1);
    for (uint32_t i = 0; i < plan->pattern_count && !run->options.no_adapt; i++)
        phd_adapter_observe(run->adapter, session, plan->patterns[i].triples, plan->patterns[i].count,
                            traffic);
    const phd_totals *totals = &session->totals;
    if (run->exhausted && run->rows == 0 && plan->reads_default_graph && totals->named_triples &&
        totals->named_triples == totals->triples)
        phd_notify(run->options.listener, "the default graph is empty, but named graphs are not; "
                                          "use GRAPH, FROM or --union-default-graph to query them");
}

static void close_root(phd_run *run) {
    phd_op_close(run->root);
    run->root = NULL;
    run->batch.count = run->given = 0;
}

void phd_run_abandon(phd_run *run) {
    close_root(run);
    phd_session_abandon(run->session);
}

phd_status phd_run_finish(phd_run *run, phd_run_stats *stats) {
    phd_session *session = run->session;
    if (!session->finished) {
        close_root(run);
        PHD_TRY(phd_session_finish(session, hear_stats, &run->runtime));
        if (!run->options.explain_only) count_query(run);
    }
    *stats = (phd_run_stats){run->runtime.plan->parallel, run->rows, session->traffic.join_bytes,
                             session->traffic.term_bytes, session->traffic.row_bytes};
    return PHD_OK;
}

phd_status phd_run_explain(phd_run *run, phd_buf *out) {
    const phd_plan *plan = run->runtime.plan;
    const bool finished = run->session->finished;
    phd_buf_printf(out, "mode: %s\n", plan->parallel ? "parallel" : "distributed");
    phd_plan_explain(out, plan, run->query, finished ? run->runtime.base.stats : NULL);
    for (uint32_t i = 0; i < plan->pattern_count && !finished; i++) {
        if (plan->patterns[i].count == 1 && plan->pattern_count > 1) continue;
        phd_buf_char(out, '\n');
        PHD_TRY(phd_adapter_explain(run->adapter, run->session, run->query, plan->patterns[i].triples,
                                    plan->patterns[i].count, out));
    }
    return phd_buf_status(out);
}

void phd_run_close(phd_run *run) {
    if (!run) return;
    phd_op_close(run->root);
    for (uint32_t i = 0; run->evaluators && i < run->runtime.plan->column_count; i++)
        phd_evaluator_free(run->evaluators[i]);
    phd_federation_free(&run->federation);
    phd_runtime_free(&run->runtime);
    phd_session_close(run->session);
    phd_free(run->evaluators);
    phd_free(run->page_columns);
    phd_free(run->ids);
    phd_free(run->terms);
    phd_arena_free(&run->text);
    phd_free(run);
}
