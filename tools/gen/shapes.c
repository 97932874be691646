/* Each line is a function of its number alone, so any order of them takes no memory. */
#include "shapes.h"

#include "output.h"
#include "random.h"

enum {
    TRIPLES_A_SUBJECT = 10,
    MANY_PREDICATES = 50000,
    PREDICATE_STEP = 7919, /* shares no factor with MANY_PREDICATES, so each is used equally */
    USES_OF_AN_OBJECT = 4,
    TRIPLES_A_GRAPH = 10,
    SUBJECTS_A_GRAPH = 2,
    LETTERS_A_DRAW = 10
};

static const gen_range draws_a_literal = {10, 30};

typedef struct {
    uint32_t triples;
    uint64_t seed;
} data_set;

static void add_letters(gen_text *text, uint64_t bits, size_t count) {
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
    for (size_t i = 0; i < count; i++, bits >>= 6) text->bytes[text->size++] = letters[bits & 63];
}

/* The random letters keep neighbouring names from compressing better than real ones. */
static void write_iri(const data_set *data, const char *folder, uint32_t number) {
    gen_random random = {data->seed + number};
    gen_text text;
    text.size = 0;
    gen_text_add(&text, "<http://example.org/");
    gen_text_add(&text, folder);
    add_letters(&text, gen_random_next(&random), 6);
    gen_text_add(&text, "_");
    gen_text_add_number(&text, number);
    gen_text_add(&text, "> ");
    gen_write(text.bytes, text.size);
}

static void write_literal(const data_set *data, uint32_t line, gen_range draws) {
    gen_random random = gen_random_stream(data->seed, line);
    gen_text text;
    text.size = 0;
    gen_write_string("\"");
    for (uint32_t left = gen_random_in(&random, draws); left > 0; left--, text.size = 0) {
        add_letters(&text, gen_random_next(&random), LETTERS_A_DRAW);
        gen_write(text.bytes, LETTERS_A_DRAW);
    }
    gen_text_add_number(&text, line);
    gen_text_add(&text, "\" ");
    gen_write(text.bytes, text.size);
}

static void many_predicates(const data_set *data, uint32_t line) {
    write_iri(data, "item/", line / TRIPLES_A_SUBJECT);
    write_iri(data, "property/", (uint32_t)((uint64_t)line * PREDICATE_STEP % MANY_PREDICATES));
    write_iri(data, "value/", line % (data->triples / USES_OF_AN_OBJECT));
}

static void many_graphs(const data_set *data, uint32_t line) {
    write_iri(data, "item/", line / (TRIPLES_A_GRAPH / SUBJECTS_A_GRAPH));
    write_iri(data, "property/", line % (TRIPLES_A_GRAPH / SUBJECTS_A_GRAPH));
    write_iri(data, "value/", line % (data->triples / USES_OF_AN_OBJECT));
    write_iri(data, "graph/", line / TRIPLES_A_GRAPH);
}

static void shared_object(const data_set *data, uint32_t line) {
    write_iri(data, "item/", line / TRIPLES_A_SUBJECT);
    write_iri(data, "property/", line % TRIPLES_A_SUBJECT);
    write_iri(data, "value/", 0);
}

static void long_literals(const data_set *data, uint32_t line) {
    write_iri(data, "item/", line);
    write_iri(data, "property/", 0);
    write_literal(data, line, draws_a_literal);
}

/* Every other line links to a subject, and the rest hold a short literal. */
static void ordered(const data_set *data, uint32_t line) {
    write_iri(data, "item/", line / TRIPLES_A_SUBJECT);
    write_iri(data, "property/", line % TRIPLES_A_SUBJECT);
    if (line % 2)
        write_literal(data, line, (gen_range){1, 2});
    else
        write_iri(data, "item/", line / 2 % (data->triples / TRIPLES_A_SUBJECT));
}

static void shuffled(const data_set *data, uint32_t line) {
    ordered(data, (uint32_t)gen_random_place(data->seed, line, data->triples));
}

struct gen_shape {
    const char *name;
    void (*write_terms)(const data_set *data, uint32_t line);
};

const gen_shape *gen_shape_named(const char *name) {
    static const gen_shape shapes[] = {
        {"predicates", many_predicates}, {"graphs", many_graphs}, {"shared-object", shared_object},
        {"literals", long_literals},     {"ordered", ordered},    {"shuffled", shuffled}};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++)
        if (strcmp(name, shapes[i].name) == 0) return &shapes[i];
    return NULL;
}

void gen_shaped(const gen_shape *shape, uint32_t triples, uint64_t seed) {
    const data_set data = {triples, seed};
    for (uint32_t line = 0; line < triples; line++) {
        shape->write_terms(&data, line);
        gen_write_string(".\n");
    }
}
