#include "dist/adapt/canonical.h"

#include "base/hash.h"

enum { SEARCH_BUDGET = 200 }; /* refinements, after which no more alternatives are tried */
enum { AS_SUBJECT = 1, AS_OBJECT = 2, AS_LOOP = 3, SINGLED_OUT = 4 };

typedef struct {
    uint64_t of[PHD_MOTIF_VERTICES];
} colouring;

typedef struct {
    const phd_motif *motif;
    uint64_t predicates[PHD_MOTIF_EDGES];
    colouring first;    /* what the form must keep of each vertex */
    colouring labelled; /* with constants: it decides among symmetric vertices, so their values stay apart */
    uint32_t refinements;
    uint8_t path[PHD_MOTIF_VERTICES]; /* the vertices singled out so far */

    /* The order with the least key so far. */
    bool found;
    uint64_t key;
    uint8_t best_path[PHD_MOTIF_VERTICES];
    uint8_t rank[PHD_MOTIF_VERTICES];
} form_search;

static uint64_t combine(uint64_t a, uint64_t b) {
    return phd_mix(phd_mix(a) + b + 0x9e3779b97f4a7c15u);
}

static uint32_t count_colours(const colouring *colours, uint32_t vertices) {
    uint32_t count = 0;
    for (uint32_t v = 0; v < vertices; v++) {
        uint32_t same = 0;
        while (colours->of[same] != colours->of[v]) same++;
        count += same == v;
    }
    return count;
}

static void refine(form_search *search, colouring *colours) {
    const phd_motif *motif = search->motif;
    search->refinements++;
    for (uint32_t before = 0, now = count_colours(colours, motif->vertex_count);
         now > before && now < motif->vertex_count; now = count_colours(colours, motif->vertex_count)) {
        uint64_t around[PHD_MOTIF_VERTICES] = {0};
        for (uint32_t e = 0; e < motif->edge_count; e++) {
            const uint8_t s = motif->edges[e].subject, o = motif->edges[e].object;
            around[s] += combine(search->predicates[e] + (s == o ? AS_LOOP : AS_SUBJECT), colours->of[o]);
            around[o] += combine(search->predicates[e] + AS_OBJECT, colours->of[s]);
        }
        for (uint32_t v = 0; v < motif->vertex_count; v++)
            colours->of[v] = combine(colours->of[v], around[v]);
        before = now;
    }
}

/* The vertices that share the least colour that is shared at all. */
static uint64_t first_tie(const colouring *colours, uint32_t vertices) {
    uint64_t tie = 0, colour = 0;
    for (uint32_t v = 0; v < vertices; v++) {
        if (tie && colours->of[v] >= colour) continue;
        uint64_t others = 0;
        for (uint32_t other = v + 1; other < vertices; other++)
            if (colours->of[other] == colours->of[v]) others |= phd_bit(other);
        if (!others) continue;
        tie = others | phd_bit(v);
        colour = colours->of[v];
    }
    return tie;
}

static uint64_t edge_key(const form_search *search, const uint8_t *rank, uint32_t e) {
    const phd_motif_edge *edge = &search->motif->edges[e];
    return combine(search->predicates[e], (uint64_t)rank[edge->subject] << 8 | rank[edge->object]);
}

/* Gives the depth at which the search goes on. Meeting the best order again shows a symmetry, so all else
 * below the point where the two paths part has been seen. */
static uint32_t offer_order(form_search *search, const colouring *colours, uint32_t depth) {
    const phd_motif *motif = search->motif;
    uint8_t rank[PHD_MOTIF_VERTICES] = {0};
    uint64_t key = 0;
    for (uint32_t v = 0; v < motif->vertex_count; v++) {
        for (uint32_t other = 0; other < motif->vertex_count; other++)
            if (colours->of[other] < colours->of[v] || (colours->of[other] == colours->of[v] && other < v))
                rank[v]++;
        key += combine(search->first.of[v], colours->of[v]);
    }
    for (uint32_t e = 0; e < motif->edge_count; e++) key += edge_key(search, rank, e);
    if (search->found && key > search->key) return depth;
    if (search->found && key == search->key) {
        uint32_t shared = 0;
        while (shared < depth && search->path[shared] == search->best_path[shared]) shared++;
        return shared;
    }
    search->found = true;
    search->key = key;
    memcpy(search->rank, rank, sizeof rank);
    memcpy(search->best_path, search->path, sizeof search->path);
    return depth;
}

static uint32_t least_labelled(const form_search *search, uint64_t vertices) {
    uint32_t least = 0;
    for (uint32_t v = 1; v < search->motif->vertex_count; v++)
        if (vertices & phd_bit(v) &&
            (!(vertices & phd_bit(least)) || search->labelled.of[v] < search->labelled.of[least]))
            least = v;
    return least;
}

static uint32_t explore(form_search *search, colouring *colours, uint32_t depth) {
    const uint32_t vertices = search->motif->vertex_count;
    refine(search, colours);
    uint64_t tie = depth < vertices ? first_tie(colours, vertices) : 0;
    if (!tie) return offer_order(search, colours, depth);
    while (tie && (!search->found || search->refinements < SEARCH_BUDGET)) {
        const uint32_t chosen = least_labelled(search, tie);
        tie &= ~phd_bit(chosen);
        colouring next = *colours;
        next.of[chosen] = combine(next.of[chosen], SINGLED_OUT + depth);
        search->path[depth] = (uint8_t)chosen;
        const uint32_t resume = explore(search, &next, depth + 1);
        if (resume < depth) return resume;
    }
    return depth;
}

static void write_form(const form_search *search, phd_motif *form) {
    const phd_motif *motif = search->motif;
    uint64_t keys[PHD_MOTIF_EDGES];
    form->vertex_count = motif->vertex_count;
    form->edge_count = motif->edge_count;
    for (uint32_t v = 0; v < motif->vertex_count; v++) form->vertices[search->rank[v]] = motif->vertices[v];
    for (uint32_t e = 0; e < motif->edge_count; e++) {
        const phd_motif_edge *edge = &motif->edges[e];
        const uint64_t key = edge_key(search, search->rank, e);
        uint32_t place = e;
        for (; place > 0 && keys[place - 1] > key; place--) {
            keys[place] = keys[place - 1];
            form->edges[place] = form->edges[place - 1];
        }
        keys[place] = key;
        form->edges[place] =
            (phd_motif_edge){edge->predicate, search->rank[edge->subject], search->rank[edge->object]};
    }
}

uint64_t phd_motif_canonical(const phd_motif *motif, bool exact, phd_motif *form) {
    form_search search = {.motif = motif};
    for (uint32_t e = 0; e < motif->edge_count; e++)
        search.predicates[e] = phd_term_hash(&motif->edges[e].predicate);
    for (uint32_t v = 0; v < motif->vertex_count; v++)
        search.labelled.of[v] = phd_term_hash(&motif->vertices[v].term);
    if (exact) search.first = search.labelled;
    refine(&search, &search.labelled);
    colouring colours = search.first;
    explore(&search, &colours, 0);
    write_form(&search, form);
    return search.key;
}
