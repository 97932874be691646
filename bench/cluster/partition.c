/* 2-hop's preparation, after Huang, Abadi and Ren (VLDB 2011). METIS cuts the graph without its hubs, and
 * each hub joins the part with most of its neighbours. A part then holds every triple that touches a vertex
 * that it owns, or a neighbour of one that is no hub; and the classes of all vertices in those triples.
 *
 * It writes FOLDER/part-N.nt, with a mark on each vertex that the part owns; FOLDER/owned-N.nt, with only the
 * triples of those subjects; and, on standard output, what the coordinator must know. */
#include <math.h>
#include <metis.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"
#include "graph.h"

enum { MOST_PARTS = 8, HUB_DEVIATIONS = 3 };

#define OWNED " <urn:two-hop:part> <urn:two-hop:this> .\n"

typedef struct {
    uint32_t degree;
    uint32_t triples; /* as their subject */
    idx_t number;     /* for METIS */
    bool is_hub;
    uint8_t owner;
    uint8_t expanded_in, named_in; /* sets of parts */
} vertex;

typedef struct {
    graph data;
    vertex *vertices; /* by term */
    uint32_t parts;
} cutting;

/* Each names its item `at`. */
#define EACH_TRIPLE(cut)                                                                                     \
    for (const triple *at = (cut)->data.triples; at < (cut)->data.triples + (cut)->data.triple_count; at++)
#define EACH_VERTEX(cut)                                                                                     \
    for (vertex *at = (cut)->vertices; at < (cut)->vertices + (cut)->data.term_count; at++)                  \
        if (at->degree || at->triples)

static void find_hubs(const cutting *cut) {
    EACH_TRIPLE(cut) {
        cut->vertices[at->subject].triples++;
        cut->vertices[at->subject].degree += is_edge(&cut->data, at);
        cut->vertices[at->object].degree += is_edge(&cut->data, at);
    }
    double count = 0, sum = 0, squares = 0;
    EACH_VERTEX(cut) {
        count++;
        sum += at->degree;
        squares += (double)at->degree * at->degree;
    }
    const double mean = sum / count, highest = mean + HUB_DEVIATIONS * sqrt(squares / count - mean * mean);
    EACH_VERTEX(cut) at->is_hub = at->degree > highest;
}

/* METIS takes each neighbour once. */
static void close_up(idx_t *starts, const idx_t *ends, idx_t *neighbours, idx_t count) {
    idx_t *seen_by = allocate((size_t)count, sizeof *seen_by), kept = 0;
    for (idx_t v = 0; v < count; v++) {
        const idx_t from = starts[v];
        starts[v] = kept;
        seen_by[v] = v + 1;
        for (idx_t i = from; i < ends[v]; i++) {
            if (seen_by[neighbours[i]] == v + 1) continue;
            seen_by[neighbours[i]] = v + 1;
            neighbours[kept++] = neighbours[i];
        }
    }
    starts[count] = kept;
    free(seen_by);
}

static void run_metis(const cutting *cut) {
    const size_t most = cut->data.term_count;
    idx_t *starts = allocate(most, sizeof(idx_t)), *ends = allocate(most, sizeof(idx_t));
    idx_t *weights = allocate(most, sizeof(idx_t)), *owners = allocate(most, sizeof(idx_t));
    idx_t count = 0, room = 0, constraints = 1, parts = (idx_t)cut->parts, edges_cut;
    EACH_VERTEX(cut) {
        if (at->is_hub) continue;
        at->number = count;
        starts[count] = ends[count] = room;
        weights[count++] = (idx_t)at->triples;
        room += (idx_t)at->degree;
    }
    idx_t *neighbours = allocate((size_t)room, sizeof(idx_t));
    EACH_TRIPLE(cut) {
        const vertex *from = &cut->vertices[at->subject], *to = &cut->vertices[at->object];
        if (!is_edge(&cut->data, at) || from->is_hub || to->is_hub) continue;
        neighbours[ends[from->number]++] = to->number;
        neighbours[ends[to->number]++] = from->number;
    }
    close_up(starts, ends, neighbours, count);
    require_system(METIS_PartGraphKway(&count, &constraints, starts, neighbours, weights, NULL, NULL, &parts,
                                       NULL, NULL, NULL, &edges_cut, owners) == METIS_OK,
                   "METIS");
    EACH_VERTEX(cut) at->owner = at->is_hub ? 0 : (uint8_t)owners[at->number];
    free(starts), free(ends), free(weights), free(owners), free(neighbours);
}

static void place_hubs(const cutting *cut) {
    idx_t hubs = 0;
    EACH_VERTEX(cut) at->number = at->is_hub ? hubs++ : 0;
    uint32_t(*votes)[MOST_PARTS] = allocate((size_t)hubs, sizeof *votes);
    EACH_TRIPLE(cut) {
        vertex *from = &cut->vertices[at->subject], *to = &cut->vertices[at->object];
        if (!is_edge(&cut->data, at) || from->is_hub == to->is_hub) continue;
        vertex *hub = from->is_hub ? from : to;
        const uint8_t part = (from->is_hub ? to : from)->owner;
        if (++votes[hub->number][part] > votes[hub->number][hub->owner]) hub->owner = part;
    }
    free(votes);
}

static uint8_t holders_of(const cutting *cut, const triple *at) {
    const vertex *from = &cut->vertices[at->subject];
    if (at->predicate == cut->data.type) return from->expanded_in | from->named_in;
    return from->expanded_in | (is_edge(&cut->data, at) ? cut->vertices[at->object].expanded_in : 0);
}

static void reach_two_hops(const cutting *cut) {
    EACH_VERTEX(cut) at->expanded_in = (uint8_t)(1u << at->owner);
    EACH_TRIPLE(cut) {
        vertex *from = &cut->vertices[at->subject], *to = &cut->vertices[at->object];
        if (!is_edge(&cut->data, at)) continue;
        if (!from->is_hub) from->expanded_in |= (uint8_t)(1u << to->owner);
        if (!to->is_hub) to->expanded_in |= (uint8_t)(1u << from->owner);
    }
    EACH_TRIPLE(cut) {
        if (!is_edge(&cut->data, at)) continue;
        cut->vertices[at->subject].named_in |= holders_of(cut, at);
        cut->vertices[at->object].named_in |= holders_of(cut, at);
    }
}

static void put_term(const cutting *cut, size_t number, const char *after, FILE *file) {
    fwrite_unlocked(cut->data.terms[number].text, 1, cut->data.terms[number].size, file);
    fputs_unlocked(after, file);
}

static void write_parts(const cutting *cut, const char *folder, bool with_replicas) {
    static char buffers[MOST_PARTS][1 << 18];
    FILE *files[MOST_PARTS] = {0};
    size_t sizes[MOST_PARTS] = {0};
    for (uint32_t part = 0; part < cut->parts; part++) {
        char path[4096];
        snprintf(path, sizeof path, "%s/%s-%u.nt", folder, with_replicas ? "part" : "owned", part);
        files[part] = fopen(path, "we");
        require_system(files[part] && setvbuf(files[part], buffers[part], _IOFBF, sizeof *buffers) == 0,
                       path);
    }
    EACH_TRIPLE(cut) {
        const uint32_t holders = with_replicas ? holders_of(cut, at) : 1u << cut->vertices[at->subject].owner;
        for (uint32_t part = 0; part < cut->parts; part++) {
            if (!(holders >> part & 1)) continue;
            put_term(cut, at->subject, " ", files[part]);
            put_term(cut, at->predicate, " ", files[part]);
            put_term(cut, at->object, " .\n", files[part]);
            sizes[part]++;
        }
    }
    EACH_VERTEX(cut) {
        if (with_replicas) put_term(cut, (size_t)(at - cut->vertices), OWNED, files[at->owner]);
    }
    for (uint32_t part = 0; part < cut->parts; part++) {
        require_system(!ferror(files[part]) && fclose(files[part]) == 0, folder);
        if (with_replicas) printf("triples %zu\n", sizes[part]);
    }
}

/* Each place where a hub or a literal occurs: from these the coordinator tells what a variable may be. */
static void report_roles(const cutting *cut) {
    static const char *const roles[] = {"hub-class", "hub-subject", "hub-object", "literal-object"};
    uint8_t *reported = allocate(cut->data.term_count, 1);
    EACH_TRIPLE(cut) {
        const bool types = at->predicate == cut->data.type, edge = is_edge(&cut->data, at);
        const bool from_hub = cut->vertices[at->subject].is_hub;
        const bool seen[] = {types && from_hub, !types && from_hub, edge && cut->vertices[at->object].is_hub,
                             !types && !edge};
        const uint32_t about = types ? at->object : at->predicate;
        for (uint32_t role = 0; role < sizeof seen; role++) {
            if (!seen[role] || reported[about] >> role & 1) continue;
            reported[about] |= (uint8_t)(1u << role);
            printf("%s ", roles[role]);
            put_term(cut, about, "\n", stdout);
        }
    }
    free(reported);
}

int main(int argc, char **argv) {
    cutting cut = {.parts = argc == 4 ? (uint32_t)strtoul(argv[3], NULL, 10) : 0};
    if (cut.parts < 2 || cut.parts > MOST_PARTS) {
        fputs("Usage: bench-partition FILE.nt FOLDER PARTS, with 2 to 8 parts\n", stderr);
        return 2;
    }
    const uint64_t start = clock_nanoseconds();
    cut.data = read_graph(argv[1]);
    cut.vertices = allocate(cut.data.term_count, sizeof *cut.vertices);
    find_hubs(&cut);
    run_metis(&cut);
    place_hubs(&cut);
    reach_two_hops(&cut);
    write_parts(&cut, argv[2], true);
    report_roles(&cut);
    printf("seconds %.3f\n", (double)(clock_nanoseconds() - start) / 1e9);
    write_parts(&cut, argv[2], false);
    free(cut.vertices), free(cut.data.terms), free(cut.data.triples);
    return 0;
}
