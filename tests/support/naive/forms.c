/* The dataset that a query sees, and the answer that its form makes of the solutions. */
#include "support/naive/evaluation.h"

static bool is_listed(const phd_term *term, const phd_term *list, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (phd_term_equal(term, &list[i])) return true;
    return false;
}

static test_rows *graph_named(evaluation *run, const phd_term *name) {
    for (size_t i = 0; i < run->named_count; i++)
        if (phd_term_equal(&run->named[i].name, name)) return &run->named[i].triples;
    run->named[run->named_count] = (named_graph){*name, test_rows_of_graph()};
    return &run->named[run->named_count++].triples;
}

/* Gives the default graph. A store has no empty graphs, so FROM NAMED makes none. */
static test_rows split_dataset(evaluation *run, const test_rows *quads, bool union_default_graph) {
    const phd_parsed_query *query = run->query;
    const bool described = query->from_count || query->from_named_count;
    test_rows merged = test_rows_of_graph();
    run->named = test_alloc(&run->arena, quads->count, sizeof *run->named);
    for (size_t i = 0; i < quads->count; i++) {
        const phd_term *quad = test_rows_at(quads, i), *name = &quad[PHD_G];
        if (described ? is_listed(name, query->from, query->from_count)
                      : union_default_graph || !is_bound(name))
            test_rows_add(&merged, quad);
        if (described ? is_listed(name, query->from_named, query->from_named_count) : is_bound(name))
            test_rows_add(graph_named(run, name), quad);
    }
    test_rows_drop_repeats(&merged);
    for (size_t i = 0; i < run->named_count; i++) test_rows_drop_repeats(&run->named[i].triples);
    return merged;
}

static phd_term instantiate(evaluation *run, const phd_operand *operand, const phd_term *row, size_t place) {
    if (operand->var != PHD_NO_VAR) return row[operand->var];
    if (operand->term.kind != PHD_TERM_BLANK) return operand->term;
    const size_t size = operand->term.size + 32;
    char *label = test_alloc(&run->arena, size, 1);
    snprintf(label, size, "row%zu-%.*s", place, (int)operand->term.size, operand->term.text);
    return phd_term_of(PHD_TERM_BLANK, label);
}

static test_rows construct(evaluation *run, bag rows) {
    test_rows graph = test_rows_of_graph();
    for (size_t i = 0; i < rows.count; i++) {
        for (uint32_t j = 0; j < run->query->template_count; j++) {
            phd_term triple[3];
            for (int at = PHD_S; at <= PHD_O; at++)
                triple[at] = instantiate(run, &run->query->template_triples[j].at[at], rows.at[i].terms, i);
            if ((triple[PHD_S].kind == PHD_TERM_IRI || triple[PHD_S].kind == PHD_TERM_BLANK) &&
                triple[PHD_P].kind == PHD_TERM_IRI && is_bound(&triple[PHD_O]))
                test_rows_add(&graph, triple);
        }
    }
    test_rows_drop_repeats(&graph);
    return graph;
}

static void add_triples_of(const test_rows *graph, const phd_term *subject, test_rows *out) {
    for (size_t i = 0; i < out->count; i++)
        if (phd_term_equal(&test_rows_at(out, i)[PHD_S], subject)) return;
    for (size_t i = 0; i < graph->count; i++)
        if (phd_term_equal(&test_rows_at(graph, i)[PHD_S], subject))
            test_rows_add(out, test_rows_at(graph, i));
}

static test_rows describe(const evaluation *run, bag rows, const test_rows *graph) {
    const phd_parsed_query *query = run->query;
    test_rows out = test_rows_of_graph();
    for (uint32_t i = 0; i < query->described_count; i++) add_triples_of(graph, &query->described[i], &out);
    for (size_t i = 0; i < rows.count; i++)
        for (uint32_t j = 0; j < query->column_count; j++)
            add_triples_of(graph, &rows.at[i].terms[query->columns[j]], &out);
    for (size_t i = 0; i < out.count; i++) {
        const phd_term object = test_rows_at(&out, i)[PHD_O];
        if (object.kind == PHD_TERM_BLANK) add_triples_of(graph, &object, &out);
    }
    return out;
}

static test_rows tabulate(evaluation *run, bag rows) {
    const phd_parsed_query *query = run->query;
    test_rows table = {0};
    phd_term *cells = naive_row(run, NULL);
    for (uint32_t j = 0; j < query->column_count; j++)
        test_rows_add_column(&table, query->var_names[query->columns[j]]);
    for (size_t i = 0; i < rows.count && (query->form == PHD_FORM_SELECT || i == 0); i++) {
        for (uint32_t j = 0; j < query->column_count; j++) cells[j] = rows.at[i].terms[query->columns[j]];
        test_rows_add(&table, cells);
        table.ranks[i] = rows.at[i].rank;
    }
    return table;
}

naive_outcome naive_answer(const phd_parsed_query *query, const test_rows *quads, bool union_default_graph,
                           test_rows *answer) {
    evaluation run = {.query = query, .width = query->var_count};
    test_rows default_graph = split_dataset(&run, quads, union_default_graph);
    const setting top = {&run, &default_graph, naive_row(&run, NULL)};
    const bag rows = naive_evaluate(&top, query->algebra);
    *answer = query->form == PHD_FORM_CONSTRUCT  ? construct(&run, rows)
              : query->form == PHD_FORM_DESCRIBE ? describe(&run, rows, &default_graph)
                                                 : tabulate(&run, rows);
    test_rows_free(&default_graph);
    for (size_t i = 0; i < run.named_count; i++) test_rows_free(&run.named[i].triples);
    phd_arena_free(&run.arena);
    return run.outcome;
}
