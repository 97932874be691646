/* What --explain and `info` show of adapting. */
#include "dist/adapt/canonical.h"
#include "dist/adapt/draw.h"
#include "dist/adapt/embedding.h"
#include "dist/adapt/proposal.h"
#include "dist/adapt/state.h"

static void put_tree(const char *title, const phd_index *index, uint32_t last_built, const phd_tree *tree,
                     const phd_names *names, phd_buf *out) {
    phd_buf_text(out, "core vertex: ");
    phd_draw_core(tree, names, out);
    phd_buf_printf(out, "\nredistribution tree (%s):\n", title);
    phd_draw_tree(index, last_built, tree, names, out);
}

static phd_status explain(phd_index *index, phd_session *session, const phd_parsed_query *query,
                          const phd_motif *motif, phd_buf *out) {
    const uint32_t last_built = index->last_module;
    phd_branch branches[PHD_MOTIF_EDGES];
    phd_tree tree = {.branches = branches};
    phd_embedding embedding;
    phd_motif split, form;
    if (phd_embedding_find(index, motif, &embedding)) {
        phd_embedding_tree(index, motif, &embedding, &tree);
        put_tree("in place", index, last_built, &tree, &(phd_names){query, motif}, out);
    } else if (phd_motif_has_variable_predicate(motif)) {
        phd_buf_text(out, "core vertex: none, since a variable predicate is never redistributed\n");
    } else if (!phd_motif_split_constants(motif, &split)) {
        phd_buf_text(out, "core vertex: none, since the pattern is not connected\n");
    } else {
        phd_motif_canonical(&split, session->epoch.settings.adapt == PHD_ADAPT_REACTIVE, &form);
        PHD_TRY(phd_propose_tree(session, &form, index, &tree));
        put_tree("if it were redistributed", index, last_built, &tree, &(phd_names){query, &form}, out);
    }
    return phd_buf_status(out);
}

phd_status phd_adapter_explain(phd_adapter *adapter, phd_session *session, const phd_parsed_query *query,
                               const phd_triple_pattern *triples, uint32_t count, phd_buf *out) {
    phd_motif motif;
    if (count == 0) return PHD_OK;
    if (!phd_motif_of(triples, count, &motif)) {
        phd_buf_printf(out,
                       "core vertex: none, since a pattern of more than %d triples is never redistributed\n",
                       PHD_MOTIF_EDGES);
        return phd_buf_status(out);
    }
    phd_index index;
    phd_status status = phd_index_read(&session->epoch.query_index, adapter->master->placement, &index);
    if (status == PHD_OK) status = explain(&index, session, query, &motif, out);
    phd_index_free(&index);
    return status;
}

phd_status phd_adapter_describe(phd_adapter *adapter, const phd_session *session, bool json, phd_buf *out) {
    phd_index index;
    const phd_status status = phd_adapter_read_index(adapter, &session->epoch, &index);
    if (status == PHD_OK) (json ? phd_draw_patterns_as_json : phd_draw_patterns)(&index, out);
    phd_index_free(&index);
    return status == PHD_OK ? phd_buf_status(out) : status;
}
