#include "graph.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "client.h"

/* Open addressing. A slot holds half of its item's hash, and the item's number plus one. */
typedef struct {
    struct slot {
        uint32_t check, item;
    } * slots;
    size_t size;
} table;

void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    require_system(memory != NULL, "calloc");
    return memory;
}

static struct slot *next_candidate(const table *in, uint64_t hash, size_t *at) {
    struct slot *slot;
    do slot = &in->slots[(*at)++ % in->size];
    while (slot->item && slot->check != hash >> 32);
    slot->check = (uint32_t)(hash >> 32);
    return slot;
}

static bool is_same(term a, term b) {
    return a.size == b.size && memcmp(a.text, b.text, a.size) == 0;
}

static uint32_t intern(graph *data, const table *terms, const char *from, const char *to) {
    const term wanted = {from, (uint32_t)(to - from)};
    const uint64_t hash = XXH3_64bits(wanted.text, wanted.size);
    for (size_t at = (uint32_t)hash;;) {
        struct slot *slot = next_candidate(terms, hash, &at);
        if (!slot->item) {
            data->terms[data->term_count] = wanted;
            slot->item = ++data->term_count;
        }
        if (is_same(data->terms[slot->item - 1], wanted)) return slot->item - 1;
    }
}

static void add_if_new(graph *data, const table *triples, triple wanted) {
    const uint64_t hash = XXH3_64bits(&wanted, sizeof wanted);
    for (size_t at = (uint32_t)hash;;) {
        struct slot *slot = next_candidate(triples, hash, &at);
        if (!slot->item) {
            data->triples[data->triple_count] = wanted;
            slot->item = (uint32_t)++data->triple_count;
        }
        if (memcmp(&data->triples[slot->item - 1], &wanted, sizeof wanted) == 0) return;
    }
}

static const char *find(const char *from, const char *end, char mark) {
    const char *found = memchr(from, mark, (size_t)(end - from));
    require_system(found != NULL, "a line is not a triple");
    return found;
}

static const char *map_file(const char *path, const char **end) {
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    struct stat facts = {0};
    require_system(file >= 0 && fstat(file, &facts) == 0, path);
    const char *text = mmap(NULL, (size_t)facts.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
    require_system(text != MAP_FAILED, path);
    close(file);
    *end = text + facts.st_size;
    return text;
}

graph read_graph(const char *path) {
    static const char type[] = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
    const char *end, *text = map_file(path, &end);
    size_t lines = 1;
    for (const char *at = text; at < end; at = find(at, end, '\n') + 1) lines++;
    graph data = {.terms = allocate(3 * lines, sizeof(term)), .triples = allocate(lines, sizeof(triple))};
    const table terms = {allocate(3 * lines, sizeof(struct slot)), 3 * lines};
    const table triples = {allocate(2 * lines, sizeof(struct slot)), 2 * lines};
    data.type = intern(&data, &terms, type, type + strlen(type));

    triple read = {0};
    for (const char *line = text, *line_end; line < end; line = line_end + 1) {
        line_end = find(line, end, '\n');
        const char *first = find(line, line_end, ' '), *second = find(first + 1, line_end, ' ');
        if (!is_same(data.terms[read.subject], (term){line, (uint32_t)(first - line)}))
            read.subject = intern(&data, &terms, line, first);
        read.predicate = intern(&data, &terms, first + 1, second);
        read.object = intern(&data, &terms, second + 1, line_end - strlen(" ."));
        add_if_new(&data, &triples, read);
    }
    free(terms.slots);
    free(triples.slots);
    return data;
}
