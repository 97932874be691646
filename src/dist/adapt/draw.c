#include "dist/adapt/draw.h"

#include <inttypes.h>

#include "base/memory.h"
#include "rdf/ntriples.h"

static const phd_names NUMBERED = {NULL, NULL};

static bool is_plain_name(const char *text, size_t size) {
    for (size_t i = 0; i < size; i++) {
        const char c = text[i];
        if (!((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
              (c == '-' && i > 0)))
            return false;
    }
    return true;
}

static void put_term(const phd_term *term, const phd_names *names, phd_buf *out) {
    const uint32_t prefixes = names->query && term->kind == PHD_TERM_IRI ? names->query->prefix_count : 0;
    for (uint32_t i = 0; i < prefixes; i++) {
        const phd_prefix *prefix = &names->query->prefixes[i];
        const size_t size = strlen(prefix->iri);
        if (size > term->size || memcmp(term->text, prefix->iri, size) != 0 ||
            !is_plain_name(term->text + size, term->size - size))
            continue;
        phd_buf_printf(out, "%s:", prefix->name);
        phd_buf_put(out, term->text + size, term->size - size);
        return;
    }
    phd_ntriples_term(out, term);
}

static void put_vertex(uint8_t vertex, const phd_term *label, const phd_names *names, phd_buf *out) {
    if (!phd_label_is_variable(label)) {
        put_term(label, names, out);
    } else if (!names->query) {
        phd_buf_printf(out, "?v%u", vertex);
    } else {
        const phd_var var = names->motif->vertices[vertex].var;
        if (names->query->var_names[var])
            phd_buf_printf(out, "?%s", names->query->var_names[var]);
        else
            phd_buf_printf(out, "_:b%" PRIu32, var);
    }
}

/* With a space on each side. */
static void put_predicate(const phd_term *predicate, const phd_names *names, phd_buf *out) {
    phd_buf_char(out, ' ');
    if (phd_label_is_variable(predicate))
        phd_buf_text(out, "(any predicate)");
    else if (phd_term_is_iri(predicate, PHD_RDF "type"))
        phd_buf_char(out, 'a');
    else
        put_term(predicate, names, out);
    phd_buf_char(out, ' ');
}

static void put_triple(const phd_tree *tree, const phd_branch *branch, const phd_names *names, phd_buf *out) {
    const uint8_t vertices[] = {phd_branch_source(tree, branch), branch->vertex};
    const phd_term *labels[] = {phd_branch_source_label(tree, branch), &branch->label};
    put_vertex(vertices[!branch->outward], labels[!branch->outward], names, out);
    put_predicate(&branch->predicate, names, out);
    put_vertex(vertices[branch->outward], labels[branch->outward], names, out);
}

void phd_draw_core(const phd_tree *tree, const phd_names *names, phd_buf *out) {
    put_vertex(tree->core, &tree->label, names, out);
}

static const phd_index_node *module_of(const phd_index *index, const phd_branch *branch) {
    return branch->node != PHD_NO_NODE && index->nodes[branch->node].copied ? &index->nodes[branch->node]
                                                                            : NULL;
}

static const char *plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

typedef struct {
    const phd_index *index;
    uint32_t last_built;
    const phd_tree *tree;
    const phd_names *names;
    phd_buf *out;
} drawing;

/* Bit i of `rails` says that the ancestor at depth i has a sibling still to come. */
static void draw_children(const drawing *d, uint32_t parent, uint32_t depth, uint64_t rails) {
    uint32_t last = 0;
    for (uint32_t b = 0; b < d->tree->count; b++)
        if (d->tree->branches[b].parent == parent) last = b;
    for (uint32_t b = 0; b < d->tree->count; b++) {
        const phd_branch *branch = &d->tree->branches[b];
        if (branch->parent != parent) continue;
        for (uint32_t i = 0; i < depth; i++) phd_buf_text(d->out, rails & phd_bit(i) ? "│  " : "   ");
        phd_buf_text(d->out, b == last ? "└─ " : "├─ ");
        put_triple(d->tree, branch, d->names, d->out);
        const phd_index_node *node = module_of(d->index, branch);
        if (!node)
            phd_buf_text(d->out, "  [main index]\n");
        else if (node->module > d->last_built)
            phd_buf_text(d->out, "  [not copied yet]\n");
        else
            phd_buf_printf(d->out, "  [module %" PRIu32 ", %" PRIu64 " triple%s]\n", node->module, node->size,
                           plural(node->size));
        draw_children(d, b, depth + 1, b == last ? rails : rails | phd_bit(depth));
    }
}

void phd_draw_tree(const phd_index *index, uint32_t last_built, const phd_tree *tree, const phd_names *names,
                   phd_buf *out) {
    phd_draw_core(tree, names, out);
    phd_buf_char(out, '\n');
    draw_children(&(drawing){index, last_built, tree, names, out}, PHD_AT_CORE, 0, 0);
}

/* The triples in a pattern's modules, and the hits of the least used: the others may serve more patterns. */
static void measure(const phd_index *index, const phd_tree *tree, uint64_t *size, uint64_t *hits) {
    *size = *hits = 0;
    bool has_module = false;
    for (uint32_t b = 0; b < tree->count; b++) {
        const phd_index_node *node = module_of(index, &tree->branches[b]);
        uint32_t first = 0;
        while (tree->branches[first].node != tree->branches[b].node) first++;
        if (!node || first != b) continue;
        *size += node->size;
        *hits = has_module ? PHD_MIN(*hits, node->hits) : node->hits;
        has_module = true;
    }
}

void phd_draw_patterns(const phd_index *index, phd_buf *out) {
    for (uint32_t p = 0; p < index->pattern_count; p++) {
        uint64_t size, hits;
        measure(index, &index->patterns[p], &size, &hits);
        phd_buf_printf(out, "%spattern %" PRIu32 ": %" PRIu64 " triple%s, %" PRIu64 " hit%s\n", p ? "\n" : "",
                       p + 1, size, plural(size), hits, plural(hits));
        phd_draw_tree(index, index->last_module, &index->patterns[p], &NUMBERED, out);
    }
}

void phd_draw_motif(const phd_motif *motif, uint64_t varying, phd_buf *out) {
    static const phd_term variable;
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        const phd_motif_edge *edge = &motif->edges[e];
        const uint8_t ends[] = {edge->subject, edge->object};
        if (e > 0) phd_buf_text(out, " .\n");
        for (size_t i = 0; i < PHD_COUNT_OF(ends); i++) {
            put_vertex(ends[i], varying & phd_bit(ends[i]) ? &variable : &motif->vertices[ends[i]].term,
                       &NUMBERED, out);
            if (i == 0) put_predicate(&edge->predicate, &NUMBERED, out);
        }
    }
}

void phd_draw_json_string(const phd_buf *text, phd_buf *out) {
    phd_buf_char(out, '"');
    for (size_t i = 0; i < text->size; i++) {
        const unsigned char c = (unsigned char)text->data[i];
        if (c == '"' || c == '\\' || c == '\n')
            phd_buf_printf(out, "\\%c", c == '\n' ? 'n' : c);
        else if (c < ' ')
            phd_buf_printf(out, "\\u%04x", c);
        else
            phd_buf_char(out, (char)c);
    }
    phd_buf_char(out, '"');
    out->failed |= text->failed;
}

/* Empties `text`. */
static void put_json_string(phd_buf *text, phd_buf *out) {
    phd_draw_json_string(text, out);
    phd_buf_clear(text);
}

static void put_json_pattern(const phd_index *index, const phd_tree *tree, phd_buf *text, phd_buf *out) {
    phd_buf_text(out, "{\"triples\":[");
    for (uint32_t b = 0; b < tree->count; b++) {
        if (b) phd_buf_char(out, ',');
        put_triple(tree, &tree->branches[b], &NUMBERED, text);
        put_json_string(text, out);
    }
    phd_buf_text(out, "],\"core\":");
    phd_draw_core(tree, &NUMBERED, text);
    put_json_string(text, out);
    phd_buf_text(out, ",\"tree\":");
    phd_draw_tree(index, index->last_module, tree, &NUMBERED, text);
    put_json_string(text, out);
    uint64_t size, hits;
    measure(index, tree, &size, &hits);
    phd_buf_printf(out, ",\"size\":%" PRIu64 ",\"hits\":%" PRIu64 "}", size, hits);
}

void phd_draw_patterns_as_json(const phd_index *index, phd_buf *out) {
    phd_buf text = {0};
    phd_buf_char(out, '[');
    for (uint32_t p = 0; p < index->pattern_count; p++) {
        if (p) phd_buf_char(out, ',');
        put_json_pattern(index, &index->patterns[p], &text, out);
    }
    phd_buf_char(out, ']');
    phd_buf_free(&text);
}
