/* Random nested queries over the whole algebra give the naive evaluator's answer as the store adapts.
 * Queries grow from the grammar below. The naive evaluator sets aside those with no single right answer. */
#include "query/scramble.h"
#include "query/syntax/parser.h"
#include "support/testing.h"
#include "support/trial.h"

enum { ROUNDS = 30, QUERIES = 30, MOST_CHOICES = 40, NAME_SIZE = 16 };

/* In a choice, %x stands for rule x, and [...] is a part that shrinking may drop. %n is a new variable, %l
 * the last new one, and %k a variable that stays the same throughout the choice.
 * Once the depth is used up, only the first `leaves` choices are taken. */
typedef struct {
    char name;
    unsigned leaves;
    const char *choices[MOST_CHOICES];
} rule;

static const rule grammar[] = {
    {'v', 0, {"?a", "?a", "?a", "?b", "?b", "?b", "?c", "?c", "?d", "%l"}},
    {'i', 0, {":n0", ":n1", ":n2", ":n3", ":n4", ":n5", ":g0"}},
    {'L',
     0,
     {"0", "1", "1", "2", "2", "3", "01", "1.5", "2.5e0", "'a'", "'b'", "''", "'a'@en", "true",
      "'x'^^xsd:integer", "1e0"}},
    {'c', 0, {"%i", "%i", "%i", "%i", "%L", "%L", "%L", ":absent"}},
    {'p', 0, {":p", ":p", ":p", ":q", ":q", ":r"}},
    {'g', 0, {":g0", ":g0", ":g1", ":g1", ":n0", ":absent"}},
    {'s', 0, {"%v", "%v", "%v", "%v", "%v", "%v", "%v", "%v", "%i"}},
    {'o', 0, {"%v", "%v", "%v", "%v", "%v", "%v", "%v", "%v", "%c"}},
    {'P',
     6,
     {"%p", "%p", "%p", "^%p", "!%p", "!(%p|^%p)", "(%P)*", "(%P)*", "(%P)+", "(%P)+", "(%P)?", "^(%P)",
      "(%P/%P)", "(%P/%P)", "(%P|%P)", "(%P|%P)"}},
    {'t',
     0,
     {"?a %p ?b .", "?a %p ?b .", "?b %p ?c .", "?b %p ?c .", "?a %p ?c .", "?c %p ?d .", "%s %p %o .",
      "%s %p %o .", "%s %p %o .", "%s %p %o .", "%s ?p %o .", "%s %v %o .", "%s %p \\[\\] .", "%s %P %o .",
      "%s %P %o .", "?a %P ?b ."}},
    {'T',
     0,
     {"[%t ]", "[%t ]", "[%t ][%t ]", "[?a %p ?b . ][?b %p ?c . ]", "[?a %p ?b . ][?c %p ?b . ][%t ]",
      "[?a %p ?b . ][?b %p ?c . ][?a %p ?c . ]"}},
    {'e',
     4,
     {"%v", "%v", "%v", "%c", "(%e + %e)", "(%v * 2)", "STR(%e)", "COALESCE(%v, %e)", "IF(%b, %e, %e)", "%b",
      "DATATYPE(%v)", "STRLEN(STR(%v))", "IRI(CONCAT('x:n', STR(%v)))"}},
    {'b',
     12,
     {"BOUND(%v)",
      "(!BOUND(%v))",
      "(%v = %v)",
      "(%v != %v)",
      "(%v = %c)",
      "(%v != %c)",
      "(%v < %L)",
      "(%v >= %v)",
      "isIRI(%v)",
      "isLiteral(%v)",
      "sameTerm(%v, %o)",
      "(%v IN (%c[, %c][, %o]))",
      "(%v NOT IN (%c[, %o]))",
      "(%b[ && %b])",
      "(%b[ || %b])",
      "(%b[ || %b])",
      "(!%b)",
      "(%e = %e)",
      "(%e > %e)",
      "CONTAINS(STR(%v), '1')",
      "EXISTS %G",
      "NOT EXISTS %G",
      "EXISTS %G",
      "NOT EXISTS %G"}},
    {'j',
     0,
     {"?a = ?c", "?b = ?d", "?d = ?b", "?b = ?c", "sameTerm(?b, ?d)", "STR(?b) = STR(?d)", "?b + 1 = ?d",
      "%e = %e"}},
    {'u', 0, {"%c", "%i", "%i", "UNDEF"}},
    {'V',
     0,
     {"VALUES %v { [%u ][%u ][%u ]}", "VALUES (?a ?b) { [(%u %u) ][(%u %u) ][(%u %u) ]}",
      "VALUES (?c ?a) { [(%u UNDEF) ][(UNDEF %u) ]}", "VALUES %v { [%i ][%i ][%i ][%i ][%i ]}",
      "VALUES () { [() ][() ]}"}},
    {'E',
     4,
     {"%T",
      "FILTER(%b)",
      "BIND(%e AS %n)",
      "%V",
      "%T",
      "FILTER(%b)",
      "FILTER(%b)",
      "OPTIONAL %G",
      "OPTIONAL %G",
      "OPTIONAL %G",
      "OPTIONAL { %T[FILTER(%b) ]}",
      "MINUS %G",
      "MINUS %G",
      "[%G UNION ]%G",
      "[%G UNION ]%G[ UNION %G]",
      "%G",
      "{ %S }",
      "{ %S }",
      "{ %S }",
      "GRAPH %g %G",
      "GRAPH ?g %G",
      "GRAPH %v %G",
      "FILTER EXISTS %G",
      "FILTER NOT EXISTS %G",
      "?a %p ?b . ?c %p ?d . FILTER(%j)",
      "OPTIONAL { ?c %p ?d FILTER(%j) }",
      "?a %p ?b FILTER(%v IN (%i[, %i][, %c]))",
      "{ SELECT %k (%A AS ?d) { ?a %p ?b . [%E ]} GROUP BY %k[ %v] }",
      "BIND(EXISTS %G AS %n)",
      "OPTIONAL { ?a %p ?c } FILTER EXISTS { %T[%E ][MINUS %G ][%E ]}",
      "{ BIND(%e AS %v) }",
      "{ [?a %p ?b ]BIND(%e AS ?c) }"}},
    {'G',
     2,
     {"{ %T}", "{ %T}", "{ %T[%E ]}", "{ %T[%E ]}", "{ %T[%E ]}", "{ %T[%E ][%E ]}", "{ [%E ]%T}",
      "{ [%E ][%E ]}", "{ [%E ]}"}},
    {'d', 0, {"", "", "[DISTINCT ]"}},
    {'A',
     0,
     {"COUNT(*)", "COUNT(%d*)", "COUNT(%d%v)", "COUNT(%d%e)", "SUM(%d%v)", "SUM(%dSTRLEN(STR(%v)))",
      "AVG(%d%v)", "AVG(IF(isNumeric(%k), %k, 1))", "MIN(%v)", "MAX(%v)", "MAX(COALESCE(STR(%v), ''))",
      "SAMPLE(%v)", "GROUP_CONCAT(%dSTR(%v))", "GROUP_CONCAT(%d'x'; SEPARATOR='--')"}},
    {'K', 0, {"%v", "DESC(%v)", "ASC(%e)"}},
    {'R', 0, {"[ LIMIT 1]", "[ LIMIT 3]", "[ LIMIT 5][ OFFSET 2]", "[ OFFSET 1]", "[ LIMIT 1000]", ""}},
    /* %f is a dataset, and only at the top. */
    {'S',
     0,
     {"SELECT %d* %f%G", "SELECT %d%v[ %v] %f%G", "SELECT %d?a ?b[ (%e AS %n)] %f%G", "SELECT * %f%G[ %V]",
      "SELECT %d?a ?b %f%G[ ORDER BY [%K ]?b DESC(?a)]%R", "SELECT %d%k %f%G[ ORDER BY [%K ]%k]%R",
      "SELECT * %f%G[ ORDER BY [%K ]?a ?b ?c ?d]%R", "SELECT (%A AS %n)[ (%A AS %n)] %f%G",
      "SELECT %k[ (%A AS %n)][ (%A AS %n)] %f%G GROUP BY %k",
      "SELECT ?d (%A AS ?b) %f{ [?a %p ?b . ][?b %p ?c ]} GROUP BY (%e AS ?d)",
      "SELECT %d%k[ (%A AS %n)] %f%G GROUP BY %k[ %v][ HAVING (%A > 1)]",
      "SELECT %k %f%G GROUP BY %k[ (%e)][ ORDER BY DESC(%A) %k]%R", "SELECT REDUCED * %f%G"}},
    {'F',
     0,
     {"", "", "", "", "", "", "", "[FROM %g ][FROM %g ]", "[FROM %g ][FROM NAMED :g0 ][FROM NAMED :g1 ]"}},
    {'Q',
     0,
     {"SELECT * %F{ %T[%E ]}", "SELECT * %F{ %T[%E ][%E ]}", "SELECT * %F{ %T[%E ][%E ][%E ]}",
      "SELECT * %F{ [%E ][%E ]}", "SELECT %d%v %F{ %T[%E ][%E ]}", "%S", "%S", "%S", "%S", "ASK %F%G",
      "SELECT ?p (COUNT(*) AS ?n) %F{ %s ?p %o } GROUP BY ?p", "SELECT (COUNT(*) AS ?n) %F{ %t }",
      "SELECT DISTINCT ?p %F{ [?a ?p ?b . ][GRAPH %v { %s ?p %o } ]}",
      "CONSTRUCT { [?a :p ?b . ][%v %v %o ]} %F%G", "DESCRIBE %v[ %v][ %i] %F%G"}},
    /* For graphs with blank nodes, whose order and text are not fixed. */
    {'D',
     0,
     {"DESCRIBE %i[ %i] %F", "DESCRIBE %v[ %v][ %i] %F{ %T}", "DESCRIBE * %F{ %T[OPTIONAL { %T} ]}",
      "CONSTRUCT { ?a :p \\[ :q ?b \\] } %F{ %i %p ?b . [?a %p ?b ]}"}},
};

typedef struct {
    test_trial *trial;
    phd_buf text;
    unsigned new_variables;
    bool in_subquery;
} generator;

static struct { unsigned tried, compared, with_rows, redistributions; } seen;

static const char *choose(generator *self, char name, int depth) {
    const rule *found = grammar;
    while (found->name != name) found++;
    unsigned count = 0;
    while (found->choices[count]) count++;
    return found->choices[test_trial_below(self->trial, depth <= 0 && found->leaves ? found->leaves : count)];
}

static void expand(generator *self, const char *choice, int depth);

static void expand_rule(generator *self, char name, int depth) {
    const bool was_in_subquery = self->in_subquery;
    if (name == 'n') self->new_variables++;
    if (name == 'n' || name == 'l') {
        phd_buf_printf(&self->text, "?n%u", self->new_variables);
    } else if (name == 'f') {
        if (!self->in_subquery) expand_rule(self, 'F', depth);
    } else {
        self->in_subquery |= name == 'E' || name == 'b';
        const char *choice = choose(self, name, name == 'P' ? depth + 1 : depth);
        expand(self, choice, depth - (strchr("EbeP", name) != NULL));
    }
    self->in_subquery = was_in_subquery;
}

static void expand(generator *self, const char *choice, int depth) {
    const char *kept =
        strstr(choice, "%k") ? (const char *[]){"?a", "?b", "?c"}[test_trial_below(self->trial, 3)] : "";
    for (const char *c = choice; *c; c++) {
        if (*c == '[' || *c == ']')
            phd_buf_text(&self->text, *c == '[' ? TRIAL_PART : TRIAL_PART_END);
        else if (*c != '%')
            phd_buf_char(&self->text, *(c += *c == '\\'));
        else if (*++c == 'k')
            phd_buf_text(&self->text, kept);
        else
            expand_rule(self, *c, depth);
    }
}

/* Now and then the grammar assigns to a variable that is in scope. */
static bool breaks_scope(const phd_buf *query) {
    phd_buf text = {0};
    phd_buf_text(&text, TEST_PREFIXES);
    for (size_t i = 0; i < query->size; i++)
        if (query->data[i] >= ' ') phd_buf_char(&text, query->data[i]);
    phd_parsed_query *parsed;
    const phd_status status = phd_parse_query(text.data, text.size, "query", 1, NULL, &parsed);
    phd_parsed_query_free(parsed);
    phd_buf_free(&text);
    return status != PHD_OK && strstr(phd_error_message(), "already in scope");
}

/* Beyond those that queries name, a graph has `extra` nodes. */
static const char *node(generator *terms, unsigned extra, char name[NAME_SIZE]) {
    const unsigned number = test_trial_below(terms->trial, extra + 7);
    snprintf(name, NAME_SIZE, ":m%u", number);
    return number < extra ? name : choose(terms, 'i', 1);
}

static void load_quads(test_trial *trial, unsigned count, unsigned extra_nodes) {
    static const char *const graphs[] = {NULL, NULL, NULL, NULL, ":g0", ":g0", ":g1", ":n0"};
    generator terms = {.trial = trial};
    for (unsigned i = 0; i < count; i++) {
        char from[NAME_SIZE], to[NAME_SIZE];
        const char *subject = node(&terms, extra_nodes, from);
        const char *predicate = choose(&terms, 'p', 1);
        const bool literal = test_trial_chance(trial, strcmp(predicate, ":r") ? 10 : 80);
        const char *object = literal ? choose(&terms, 'L', 1) : node(&terms, extra_nodes, to);
        test_trial_add(trial, subject, predicate, object, TRIAL_PICK(trial, graphs));
    }
    test_trial_load(trial);
}

/* Each must have run, and given rows, for a right answer. A second text must follow on its line. */
static struct {
    const char *label, *detail;
    unsigned runs;
} methods[] = {{"probe", "", 0},
               {"probe", "in replica", 0},
               {"probe", "copied", 0},
               {"semi-join", "", 0},
               {"semi-join", "copied", 0},
               {"exchange by", "", 0},
               {"broadcast", "", 0},
               {"gather on worker", "", 0},
               {"path", "", 0},
               {"count", "", 0},
               {"join", "", 0},
               {"optional", "", 0},
               {"exists", "", 0},
               {"not exists", "", 0},
               {"test exists", "", 0},
               {"in each graph", "", 0},
               {"template", "", 0},
               {"partial distinct", "", 0},
               {"final group", "", 0},
               {"hash join", "", 0},
               {"hash optional", "", 0},
               {"hash minus", "", 0},
               {"bind class of", "", 0},
               {"hash join", "spilled", 0},
               {"hash optional", "spilled", 0},
               {"hash minus", "spilled", 0},
               {"distinct", "spilled", 0},
               {"group", "spilled", 0},
               {"final group", "spilled", 0},
               {"sort by", "spilled", 0}};

static void count_methods(const char *plan) {
    for (const char *line = plan, *end; (end = strchr(line, '\n')); line = end + 1) {
        char *label;
        (void)strtod(line, &label);
        if (strtoull(label, &label, 10) == 0) continue;
        label += strspn(label, " .0123456789│");
        for (size_t i = 0; i < PHD_COUNT_OF(methods); i++)
            methods[i].runs +=
                strncmp(label, methods[i].label, strlen(methods[i].label)) == 0 &&
                memmem(label, (size_t)(end - label), methods[i].detail, strlen(methods[i].detail));
    }
}

static void play(test_trial *trial) {
    trial->see_plan = count_methods;
    /* A large graph fills several batches, and leads the planner to other choices. */
    const bool large = trial->seed % 7 == 0;
    trial->scrambled = !large && trial->seed % 8 != 0; /* the worst plans take too long on a large graph */
    trial->union_default_graph = test_trial_chance(trial, 15);
    load_quads(trial, large ? 800 : 20 + test_trial_below(trial, 50),
               large ? 20 + test_trial_below(trial, 80) : 0);
    for (unsigned i = 0; i < QUERIES; i++) {
        generator query = {.trial = trial};
        expand_rule(&query, 'Q', 1 + (int)test_trial_below(trial, 3));
        const unsigned runs = test_trial_chance(trial, 30) ? 5 : 1;
        seen.tried++;
        if (!breaks_scope(&query.text) && test_trial_run(trial, phd_buf_terminated(&query.text), runs)) {
            seen.compared++;
            seen.with_rows += trial->rows > 0;
        }
        phd_buf_free(&query.text);
        if (test_trial_chance(trial, 3)) load_quads(trial, 4, 0);
        if (test_trial_chance(trial, 5)) {
            const int position = (int)test_trial_below(trial, PHD_POSITIONS);
            test_trial_delete(trial, position, choose(&query, "ipig"[position], 0));
        }
    }
    seen.redistributions += trial->redistributions;
}

static void test_random_queries(void **state) {
    (void)state;
    test_trial_rounds(ROUNDS, play);
    print_message("%u queries, %u compared, %u with rows; %u redistributions\n", seen.tried, seen.compared,
                  seen.with_rows, seen.redistributions);
    for (size_t i = 0; i < PHD_COUNT_OF(methods); i++)
        print_message("%8u %s %s\n", methods[i].runs, methods[i].label, methods[i].detail);
    if (getenv("PHD_TEST_ROUNDS")) return;
    for (size_t i = 0; i < PHD_COUNT_OF(methods); i++) assert_true(methods[i].runs > 0);
    for (phd_seen what = 0; what < PHD_SEEN_KINDS; what++)
        assert_true(what == PHD_SEEN_INTERSECTION || phd_scramble_count(what) > ROUNDS);
    assert_true(seen.compared > seen.tried * 3 / 4 && seen.with_rows > seen.tried / 3);
    assert_true(seen.redistributions > ROUNDS);
}

static void play_with_blank_nodes(test_trial *trial) {
    static const char *const nodes[] = {":n0", ":n1", ":n2", ":n3", "_:a", "_:b", "_:c", "_:d"};
    static const char *const graphs[] = {NULL, NULL, ":g0", ":g1"};
    trial->scrambled = true;
    trial->union_default_graph = test_trial_chance(trial, 30);
    for (unsigned i = 0; i < 20; i++) {
        const char *subject = TRIAL_PICK(trial, nodes), *object = TRIAL_PICK(trial, nodes);
        test_trial_add(trial, subject, i % 2 ? ":p" : ":q", object, TRIAL_PICK(trial, graphs));
    }
    test_trial_load(trial);
    for (unsigned i = 0; i < QUERIES; i++) {
        generator query = {.trial = trial};
        expand_rule(&query, 'D', 1);
        seen.with_rows += test_trial_run(trial, phd_buf_terminated(&query.text), 1) && trial->rows > 0;
        phd_buf_free(&query.text);
    }
}

static void test_graph_forms(void **state) {
    (void)state;
    enum { FEW_ROUNDS = 6 };
    seen.with_rows = 0;
    test_trial_rounds(FEW_ROUNDS, play_with_blank_nodes);
    assert_true(getenv("PHD_TEST_ROUNDS") || seen.with_rows > FEW_ROUNDS * QUERIES / 4);
}

int main(void) {
    test_use_memory_disk();
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_random_queries),
                                       cmocka_unit_test(test_graph_forms)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
