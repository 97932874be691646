/* Loads against a model: the set of lines that the files hold. */
#include <errno.h>
#include <stdatomic.h>
#include <unistd.h>
#include <zstd.h>

#include "base/memory.h"
#include "dist/check.h"
#include "dist/load/load.h"
#include "dist/load/task.h"
#include "dist/service.h"
#include "rdf/ntriples.h"
#include "storage/dictionary.h"
#include "support/reading.h"

typedef struct {
    char **items;
    size_t count;
} lines;

static void add_line(lines *set, const char *text, size_t size) {
    if (set->count % 1024 == 0) {
        char **items = realloc(set->items, (set->count + 1024) * sizeof *items);
        if (!items) abort();
        set->items = items;
    }
    set->items[set->count++] = strndup(text, size);
}

static int compare_lines(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void sort_lines(lines *set) {
    if (set->count) qsort(set->items, set->count, sizeof *set->items, compare_lines);
}

static void drop_repeats(lines *set) {
    sort_lines(set);
    size_t kept = 0;
    for (size_t i = 0; i < set->count; i++) {
        if (kept && strcmp(set->items[kept - 1], set->items[i]) == 0)
            free(set->items[i]);
        else
            set->items[kept++] = set->items[i];
    }
    set->count = kept;
}

static void free_lines(lines *set) {
    for (size_t i = 0; i < set->count; i++) free(set->items[i]);
    free(set->items);
    *set = (lines){0};
}

/* What the workers do to the chunks that they are sent. */
static atomic_bool odd_workers_lack_files;
static atomic_bool first_chunks_are_slow;
static atomic_uint chunks_sent_as_text;
static atomic_uint files_to_await, files_begun;
static atomic_bool awaits_progress;

static phd_status serve(void *worker, uint32_t type, phd_wire *request, phd_buf *reply) {
    while (type == PHD_MSG_APPLY && awaits_progress) usleep(1000);
    if (type != PHD_MSG_LOAD_CHUNK) return phd_serve(worker, type, request, reply);
    phd_wire peek = *request;
    (void)phd_wire_u64(&peek);
    const phd_chunk_task task = phd_wire_chunk_task(&peek);
    files_begun += task.kind == PHD_CHUNK_FIRST;
    while (files_begun < files_to_await) usleep(1000);
    if (!task.facts.path) chunks_sent_as_text++;
    if (task.facts.path && task.from == 0 && first_chunks_are_slow) usleep(30000);
    if (task.facts.path && odd_workers_lack_files && ((phd_worker *)worker)->number % 2)
        ((char *)task.facts.path)[strlen(task.facts.path) - 1] = '~';
    return phd_serve(worker, type, request, reply);
}

static const char *fresh_name(const char *ending) {
    static uint32_t made;
    static char name[48];
    snprintf(name, sizeof name, "n%u%s", made++, ending);
    return name;
}

static const char *text_file(const char *ending, const char *text) {
    return test_file(fresh_name(ending), text, strlen(text));
}

static const char *compressed_file(const char *text) {
    const size_t bound = ZSTD_compressBound(strlen(text));
    char *bytes = malloc(bound);
    const char *path =
        test_file(fresh_name(".nq.zst"), bytes, ZSTD_compress(bytes, bound, text, strlen(text), 1));
    free(bytes);
    return path;
}

static phd_master *new_store(uint32_t workers, phd_placement placement) {
    const phd_master_options options = {
        .create = true, .workers = workers, .has_placement = true, .placement = placement};
    phd_master *master;
    assert_ok(phd_master_open(test_path(fresh_name(".store")), &options, serve, &master));
    return master;
}

static phd_status stage_and_apply(phd_write *write, const char *const *paths, size_t count,
                                  const phd_load_options *options, phd_load_counts *counts) {
    PHD_TRY(phd_load_files(write, paths, count, options, counts));
    return phd_write_apply(write, PHD_MAIN_MODULE, options->change, &counts->changed);
}

static phd_status load(phd_master *master, const char *const *paths, size_t count, phd_load_options options,
                       phd_load_counts *counts) {
    phd_write *write = NULL;
    phd_load_counts ignored;
    phd_status status = phd_write_begin(master, &(phd_lock_options){.wait = true}, &write);
    if (status == PHD_OK) status = phd_write_enlist(write);
    if (status == PHD_OK) status = stage_and_apply(write, paths, count, &options, counts ? counts : &ignored);
    if (status == PHD_OK) status = phd_write_commit(write);
    phd_write_close(write);
    return status;
}

static void write_term(phd_snapshot *const *snapshots, uint32_t workers, phd_id id, phd_buf *line) {
    char text[PHD_INLINE_TEXT_SIZE];
    phd_buf bytes = {0};
    size_t done;
    if (!phd_id_is_inline(id))
        assert_ok(phd_dictionary_resolve(snapshots[phd_id_owner(id, workers)], &id, 1, 0, &bytes, &done));
    phd_wire wire = phd_wire_over(&bytes);
    const phd_term term = phd_id_is_inline(id) ? phd_id_inline_term(id, text) : phd_wire_term(&wire);
    phd_ntriples_term(line, &term);
    phd_buf_char(line, ' ');
    phd_buf_free(&bytes);
}

static void read_worker(phd_snapshot *const *snapshots, uint32_t workers, uint32_t worker, bool numbered,
                        lines *quads) {
    phd_matcher *matcher;
    assert_ok(phd_matcher_open(snapshots[worker], &(phd_access){.wanted = 15, .graph_mode = PHD_GRAPHS_EVERY},
                               &matcher));
    const phd_keys keys = {.count = 1};
    phd_matcher_start(matcher, &keys);
    phd_buf line = {0};
    for (phd_status status = PHD_OK; status != PHD_DONE;) {
        phd_id ids[PHD_POSITIONS][64];
        phd_matches matches = {.capacity = 64, .at = {ids[0], ids[1], ids[2], ids[3]}};
        status = phd_matcher_next(matcher, &matches);
        assert_in_range(status, PHD_OK, PHD_DONE);
        for (size_t i = 0; i < matches.count; i++) {
            phd_buf_clear(&line);
            if (numbered) phd_buf_printf(&line, "%u: ", worker);
            for (size_t c = 0; c < PHD_POSITIONS && ids[c][i]; c++)
                write_term(snapshots, workers, ids[c][i], &line);
            phd_buf_char(&line, '.');
            add_line(quads, line.data, line.size);
        }
    }
    phd_buf_free(&line);
    phd_matcher_close(matcher);
}

/* Checks the store, and gives its quads in order; if `numbered`, each after its worker's number. */
static lines read_store(phd_master *master, bool numbered) {
    phd_session *session;
    assert_ok(phd_session_begin(master, NULL, &session));
    assert_ok(phd_session_check(session));
    phd_snapshot *snapshots[8];
    for (uint32_t w = 0; w < master->workers; w++)
        assert_ok(phd_snapshot_pin(master->hosted[w]->env, session->epoch.manifests[w], &snapshots[w]));
    lines quads = {0};
    for (uint32_t w = 0; w < master->workers; w++)
        read_worker(snapshots, master->workers, w, numbered, &quads);
    for (uint32_t w = 0; w < master->workers; w++) phd_snapshot_release(snapshots[w]);
    phd_session_close(session);
    sort_lines(&quads);
    return quads;
}

static void expect_store(phd_master *master, bool numbered, const char *text) {
    lines want = {0};
    for (const char *end; (end = strchr(text, '\n')); text = end + 1)
        add_line(&want, text, (size_t)(end - text));
    drop_repeats(&want);
    lines got = read_store(master, numbered);
    for (size_t i = 0; i < PHD_MIN(got.count, want.count); i++)
        assert_string_equal(got.items[i], want.items[i]);
    assert_int_equal(got.count, want.count);
    free_lines(&want);
    free_lines(&got);
}

/* Lines as they are written back, with repeats, and with triples that are in several graphs. */
static char *random_quads(size_t count, uint32_t range, uint64_t *seed) {
    static const char *const objects[][2] = {{"<x:s", ">"},
                                             {"\"text ", "\""},
                                             {"\"text ", "\"@en"},
                                             {"\"", "\"^^<" PHD_XSD "integer>"},
                                             {"\"00", "\"^^<" PHD_XSD "integer>"}};
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    uint32_t subject = 0;
    for (size_t i = 0; i < count; i++) {
        if (test_below(seed, 2)) subject = test_below(seed, range);
        const char *const *object = objects[test_below(seed, PHD_COUNT_OF(objects))];
        fprintf(out, "<x:s%u> <x:p%u> ", subject, test_below(seed, 3));
        fprintf(out, "%s%u%s ", object[0], test_below(seed, range), object[1]);
        if (test_below(seed, 3) == 0) fprintf(out, "<x:g%u> ", test_below(seed, 2));
        fputs(".\n", out);
    }
    fclose(out);
    return text;
}

static void test_every_layout_holds_the_files(void **state) {
    enum { EACH = 400 };
    uint64_t seed = 1;
    char *parts[3];
    char *all;
    for (size_t i = 0; i < 3; i++) parts[i] = random_quads(EACH, 10, &seed);
    assert_true(asprintf(&all, "%s%s%s", parts[0], parts[1], parts[2]) > 0);
    const char *files[] = {text_file(".nq", parts[0]), compressed_file(parts[1]), text_file(".nt", ""),
                           text_file(".nq", parts[2])};
    for (phd_placement placement = 0; placement < PHD_PLACEMENTS; placement++) {
        for (uint32_t workers = 1; workers <= 5; workers++) {
            phd_master *master = new_store(workers, placement);
            const phd_load_options options = {.chunk_size = 20 + test_below(&seed, 100) * workers * workers};
            phd_load_counts first, second, third;
            assert_ok(load(master, files, 2, options, &first));
            assert_ok(load(master, files + 1, 3, options, &second));
            assert_ok(load(master, files, 4, (phd_load_options){0}, &third));
            expect_store(master, false, all);
            lines held = read_store(master, false);
            assert_int_equal(first.changed + second.changed, held.count);
            free_lines(&held);
            assert_int_equal(third.read, 3 * EACH);
            assert_int_equal(third.changed, 0);
            phd_master_close(master, false);
        }
    }
    for (size_t i = 0; i < 3; i++) free(parts[i]);
    free(all);
    assert_int_equal(phd_memory_used(), 0);
}

/* One chunk with more terms, or more statements, than a stretch holds. */
static void test_dense_chunks(void **state) {
    static const uint32_t ranges[] = {4, 100000};
    uint64_t seed = 2;
    for (size_t i = 0; i < 2 * PHD_COUNT_OF(ranges); i++) {
        char *text = random_quads(12000, ranges[i / 2], &seed);
        const char *file = text_file(".nq", text);
        phd_master *master = new_store(2, i % 2 ? PHD_PLACE_LOCAL : PHD_PLACE_SUBJECT);
        assert_ok(load(master, &file, 1, (phd_load_options){0}, NULL));
        expect_store(master, false, text);
        phd_master_close(master, false);
        free(text);
    }
}

static void test_local_prefers_the_holder_then_the_first_file(void **state) {
    phd_master *master = new_store(3, PHD_PLACE_LOCAL);
    const char *first[] = {text_file(".nq", "<x:a> <x:p> <x:a> .\n"),
                           text_file(".nq", "<x:a> <x:p> <x:a> <x:g> .\n<x:b> <x:p> <x:b> <x:g> .\n"),
                           text_file(".nq", "<x:b> <x:p> <x:b> .\n<x:c> <x:p> <x:c> .\n"),
                           text_file(".nq", "<x:c> <x:p> <x:c> .\n<x:d> <x:p> <x:d> .\n")};
    assert_ok(load(master, first, 4, (phd_load_options){0}, NULL));
    const char *second = text_file(".nq", "<x:c> <x:p> <x:c> <x:g> .\n<x:c> <x:p> <x:e> .\n");
    assert_ok(load(master, &second, 1, (phd_load_options){0}, NULL));
    expect_store(master, true,
                 "0: <x:a> <x:p> <x:a> .\n0: <x:a> <x:p> <x:a> <x:g> .\n"
                 "1: <x:b> <x:p> <x:b> .\n1: <x:b> <x:p> <x:b> <x:g> .\n"
                 "2: <x:c> <x:p> <x:c> .\n2: <x:c> <x:p> <x:c> <x:g> .\n"
                 "0: <x:d> <x:p> <x:d> .\n0: <x:c> <x:p> <x:e> .\n");
    phd_master_close(master, false);
}

static void test_blank_nodes_belong_to_their_file(void **state) {
    phd_master *master = new_store(2, PHD_PLACE_RANDOM);
    const char *file = text_file(".nt", "_:a <x:p> _:b .\n_:b <x:q> _:a .\n");
    const char *twice[] = {file, file};
    assert_ok(load(master, twice, 2, (phd_load_options){.chunk_size = 8}, NULL));
    assert_ok(load(master, twice, 1, (phd_load_options){0}, NULL));
    expect_store(master, false,
                 "_:e0f0_a <x:p> _:e0f0_b .\n_:e0f0_b <x:q> _:e0f0_a .\n"
                 "_:e0f1_a <x:p> _:e0f1_b .\n_:e0f1_b <x:q> _:e0f1_a .\n"
                 "_:e1f0_a <x:p> _:e1f0_b .\n_:e1f0_b <x:q> _:e1f0_a .\n");
    phd_master_close(master, false);
}

static void test_graph_option(void **state) {
    phd_master *master = new_store(2, PHD_PLACE_SUBJECT);
    const char *file =
        text_file(".nq", "<x:s> <x:p> <x:a> .\n<x:s> <x:p> <x:b> <x:g> .\n<x:s> <x:p> <x:c> .\n");
    static const char *const wrong[] = {"", "relative", "<x:h>", "x:a b", "x:\xff"};
    for (size_t i = 0; i < PHD_COUNT_OF(wrong); i++)
        assert_int_equal(load(master, &file, 1, (phd_load_options){.graph = wrong[i]}, NULL), PHD_ERR_USAGE);
    assert_ok(load(master, &file, 1, (phd_load_options){.graph = "x:h"}, NULL));
    expect_store(master, false,
                 "<x:s> <x:p> <x:a> <x:h> .\n<x:s> <x:p> <x:b> <x:g> .\n<x:s> <x:p> <x:c> <x:h> .\n");
    phd_master_close(master, false);
}

/* 300 good lines, but for `odd` in place of those from line `from` on whose distance from it is even. */
static const char *file_with(const char *odd, size_t from, bool compressed) {
    phd_buf text = {0};
    for (size_t line = 1; line <= 300; line++) {
        if (line >= from && (line - from) % 2 == 0)
            phd_buf_text(&text, odd);
        else
            phd_buf_printf(&text, line % 7 ? "<x:s> <x:p> <x:o%zu> .\n" : "# line %zu\r\n", line);
    }
    const char *whole = phd_buf_terminated(&text);
    const char *path = compressed ? compressed_file(whole) : text_file(".nt", whole);
    phd_buf_free(&text);
    return path;
}

static void expect_place(const char *message, const char *file, size_t line, size_t column) {
    char place[512];
    snprintf(place, sizeof place, "%s:%zu:%zu: ", file, line, column);
    if (strncmp(message, place, strlen(place)) != 0) fail_now("expected %s in %s", place, message);
}

static void test_the_earliest_error_is_reported(void **state) {
    static const struct {
        size_t line, chunk_size;
        bool compressed;
    } cases[] = {{1, 30, false},   {2, 100, false}, {150, 10, false}, {151, 0, false},
                 {300, 64, false}, {1, 30, true},   {217, 100, true}};
    static const char kept[] = "<x:kept> <x:p> <x:o> .\n";
    static const char bad[] = "<x:s> <x:p> oops .\n";
    phd_master *master = new_store(3, PHD_PLACE_SUBJECT);
    const char *files[] = {text_file(".nt", kept), NULL, file_with(bad, 1, false),
                           text_file(".ttl", "@prefix broken")};
    assert_ok(load(master, files, 1, (phd_load_options){0}, NULL));
    first_chunks_are_slow = true;
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        files[1] = file_with(bad, cases[i].line, cases[i].compressed);
        assert_int_equal(load(master, files, 4, (phd_load_options){.chunk_size = cases[i].chunk_size}, NULL),
                         PHD_ERR_SYNTAX);
        expect_place(phd_error_message(), files[1], cases[i].line, 13);
        assert_non_null(strstr(phd_error_excerpt(), "oops"));
    }
    const char *before_unreadable[] = {files[2], files[3]};
    assert_int_equal(load(master, before_unreadable, 2, (phd_load_options){0}, NULL), PHD_ERR_SYNTAX);
    expect_place(phd_error_message(), files[2], 1, 13);
    first_chunks_are_slow = false;
    expect_store(master, false, kept);
    phd_master_close(master, false);
}

typedef struct {
    size_t notices;
    char notice[1024];
    uint64_t done, total, triples;
} heard;

static void hear_notice(void *context, const char *message) {
    heard *all = context;
    all->notices++;
    snprintf(all->notice + strlen(all->notice), sizeof all->notice - strlen(all->notice), "%s\n", message);
}

static void hear_progress(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples) {
    heard *all = context;
    assert_in_range(done, all->done, total);
    all->done = done;
    all->total = total;
    all->triples = triples;
}

static void test_one_warning_and_full_progress(void **state) {
    static const char relative[] = "<x:s> <p> <x:o> .\n";
    phd_master *master = new_store(2, PHD_PLACE_SUBJECT);
    const char *files[] = {file_with(relative, 201, false), file_with(relative, 281, true)};
    heard all = {0};
    const phd_listener listener = {hear_notice, hear_progress, &all};
    phd_load_counts counts;
    assert_ok(load(master, files, 2, (phd_load_options){.chunk_size = 90, .listener = &listener}, &counts));
    assert_int_equal(all.notices, 1);
    expect_place(all.notice, files[0], 201, 7);
    assert_non_null(strstr(all.notice, "(60 times in all)"));
    assert_int_equal(all.done, all.total);
    assert_int_equal(all.triples, counts.read);
    assert_int_equal(load(master, files, 2, (phd_load_options){.strict = true}, NULL), PHD_ERR_SYNTAX);
    phd_master_close(master, false);
}

/* Files of each kind, with faults and liberties here and there. */
static void write_odd_files(uint64_t *seed, const char *files[5]) {
    phd_buf lines = {0}, turtle = {0};
    phd_buf_text(&turtle, "@prefix : <x:> .\n");
    for (int i = 0; i < 60; i++) {
        const uint32_t value = test_below(seed, 50), kind = test_below(seed, 8);
        phd_buf_printf(&lines,
                       kind == 0   ? "<x:s> bad %u\n"
                       : kind == 1 ? "<x:s %u> <x:p> _:b .\r\n"
                                   : "_:n%u <x:p> <x:o> .\n",
                       value);
        phd_buf_printf(&turtle,
                       kind == 0   ? ":s :p %u, bad .\n"
                       : kind == 1 ? ":g { :s :p '\\uD83D\\uDE00%u' } # c.\n"
                                   : ":s :p '''a.\n%u''' ; :q _:b .\n",
                       value);
    }
    files[0] = compressed_file(test_text_of(&lines));
    files[1] = text_file(".trig", test_text_of(&turtle));
    files[2] = text_file(".nt", lines.data);
    files[3] =
        text_file(".rdf", "<r:RDF xmlns:r='" PHD_RDF "' xmlns='x:'><C r:about='x:s'/><C><r:ID/></C></r:RDF>");
    files[4] = compressed_file(turtle.data);
    phd_buf_free(&lines);
    phd_buf_free(&turtle);
}

/* All that a lenient load tells and keeps; with no store, of a check. */
static char *tell_lenient_load(phd_master *master, const char *const files[5], size_t chunk_size) {
    heard all = {0};
    const phd_listener listener = {.notice = hear_notice, .context = &all};
    const phd_load_options options = {
        .lenient = true, .rejects = test_path("rejects"), .chunk_size = chunk_size, .listener = &listener};
    phd_load_counts counts;
    assert_ok(master ? load(master, files, 5, options, &counts)
                     : phd_check_files(files, 5, &options, NULL, &counts));
    assert_true(counts.skipped > 4 && all.notices == 4);
    char *rejects = test_read_file(options.rejects, NULL), *story;
    assert_true(asprintf(&story, "%zu %zu\n%s%s", (size_t)counts.read, (size_t)counts.skipped, all.notice,
                         rejects) > 0);
    free(rejects);
    return story;
}

static void test_chunks_and_workers_change_nothing(void **state) {
    for (uint64_t round = 0; round < 2; round++) {
        uint64_t seed = round;
        const char *files[5];
        write_odd_files(&seed, files);
        char *wanted = tell_lenient_load(NULL, files, 0);
        lines first = {0};
        for (uint32_t workers = 1; workers <= 4; workers++) {
            phd_master *master = new_store(workers, (phd_placement)((round + workers) % PHD_PLACEMENTS));
            odd_workers_lack_files = workers == 4;
            char *story = tell_lenient_load(master, files,
                                            workers == 1   ? 0
                                            : workers == 2 ? 7
                                                           : 1 + test_below(&seed, 200));
            odd_workers_lack_files = false;
            assert_string_equal(story, wanted);
            free(story);
            lines held = read_store(master, false);
            if (workers == 1) first = held;
            assert_int_equal(held.count, first.count);
            for (size_t i = 0; i < held.count; i++) assert_string_equal(held.items[i], first.items[i]);
            if (workers > 1) free_lines(&held);
            phd_master_close(master, false);
        }
        free_lines(&first);
        free(wanted);
    }
}

/* It would wait for ever if the second file were not begun until the first had been read. */
static void test_files_are_read_side_by_side(void **state) {
    static const char text[] = "<x:s> <x:p> <x:a> .\n<x:s> <x:p> <x:b> .\n";
    phd_master *master = new_store(2, PHD_PLACE_SUBJECT);
    const char *files[] = {compressed_file(text), compressed_file(text)};
    phd_memory_set_limit(1024 * PHD_MIB);
    files_begun = 0;
    files_to_await = 2;
    assert_ok(load(master, files, 2, (phd_load_options){.chunk_size = 10}, NULL));
    files_to_await = 0;
    expect_store(master, false, text);
    phd_master_close(master, false);
}

static void test_labels_stay_short_and_apart(void **state) {
    phd_buf text = {0};
    phd_buf_printf(&text, "_:%060d <x:p> _:%060d .\n_:%060d <x:q> _:e0f0_a .\n_:a <x:r> _:a .\n", 1, 2, 2);
    for (int round = 0; round < 4; round++) {
        phd_master *master = new_store(1, PHD_PLACE_SUBJECT);
        const char *file = text_file(".nt", test_text_of(&text));
        assert_ok(load(master, &file, 1, (phd_load_options){0}, NULL));
        lines held = read_store(master, false);
        phd_buf dumped = {0};
        for (size_t i = 0; i < held.count; i++) phd_buf_printf(&dumped, "%s\n", held.items[i]);
        assert_true(test_same_statements(&text, &dumped));
        assert_int_equal(dumped.size < text.size, round == 1);
        phd_buf_free(&text);
        text = dumped;
        free_lines(&held);
        phd_master_close(master, false);
    }
    phd_buf_free(&text);
}

static int feed_and_break(void *wire, char *bytes, size_t capacity, size_t *size) {
    return ((phd_wire *)wire)->left ? test_feed(wire, bytes, capacity, size) : ECONNRESET;
}

static void test_a_stream(void **state) {
    uint64_t seed = 4;
    char *text = random_quads(2000, 50, &seed);
    size_t size;
    char *packed = test_read_file(compressed_file(text), &size);
    phd_master *master = new_store(2, PHD_PLACE_SUBJECT);
    phd_wire wire = {text, strlen(text), false};
    phd_load_options options = {
        .chunk_size = 5000, .feed = feed_and_break, .feed_context = &wire, .name = "the body"};
    assert_int_equal(load(master, NULL, 0, options, NULL), PHD_ERR_IO);
    assert_non_null(strstr(phd_error_message(), "the body"));
    expect_store(master, false, "");
    wire = (phd_wire){packed, size, false};
    options.feed = test_feed;
    assert_ok(load(master, NULL, 0, options, NULL));
    expect_store(master, false, text);
    phd_master_close(master, false);
    free(packed);
    free(text);
}

static void hear_indexing(void *context, const char *phase, uint64_t done, uint64_t total, uint64_t triples) {
    assert_string_equal(phase, "indexing");
    assert_true(total > 0 && done <= total);
    awaits_progress = false;
}

static void test_indexing_has_progress(void **state) {
    phd_master *master = new_store(1, PHD_PLACE_SUBJECT);
    const char *file = text_file(".nt", "<x:s> <x:p> <x:o> .\n");
    phd_write *write;
    phd_load_counts counts;
    assert_ok(phd_write_begin(master, &(phd_lock_options){.wait = true}, &write));
    assert_ok(phd_write_enlist(write));
    assert_ok(phd_load_files(write, &file, 1, &(phd_load_options){0}, &counts));
    assert_int_equal(phd_writer_progress(master->hosted[0]->write->writer), 0);
    write->listener = &(phd_listener){.progress = hear_indexing};
    awaits_progress = true;
    assert_ok(phd_write_apply(write, PHD_MAIN_MODULE, PHD_CHANGE_ADD, &counts.changed));
    assert_int_equal(phd_writer_progress(master->hosted[0]->write->writer), PHD_PROGRESS_WHOLE);
    phd_write_close(write);
    phd_master_close(master, false);
}

static void test_a_missing_file_is_found_before_any_work(void **state) {
    phd_master *master = new_store(1, PHD_PLACE_SUBJECT);
    const char *files[] = {text_file(".nt", "not even read\n"), test_path("absent.nt")};
    assert_int_equal(load(master, files, 2, (phd_load_options){0}, NULL), PHD_ERR_IO);
    assert_non_null(strstr(phd_error_message(), "absent.nt"));
    phd_master_close(master, false);
}

static void test_workers_without_the_file_are_sent_its_text(void **state) {
    uint64_t seed = 3;
    char *text = random_quads(500, 50, &seed);
    const char *file = text_file(".nq", text);
    phd_master *master = new_store(2, PHD_PLACE_RANDOM);
    chunks_sent_as_text = 0;
    odd_workers_lack_files = true;
    assert_ok(load(master, &file, 1, (phd_load_options){.chunk_size = 300}, NULL));
    odd_workers_lack_files = false;
    assert_true(chunks_sent_as_text > 0);
    expect_store(master, false, text);
    phd_master_close(master, false);
    free(text);
}

static bool fail_allocation(phd_master *master, uint64_t nth) {
    return phd_memory_fail_nth(nth);
}

static bool fail_call(phd_master *master, uint64_t nth) {
    return phd_network_fail_nth(master->network, nth);
}

static void fail_each(phd_placement placement, bool (*arm)(phd_master *, uint64_t), phd_status expected) {
    static const char kept[] = "<x:s> <x:p> <x:o> .\n";
    phd_master *master = new_store(2, placement);
    const char *files[] = {text_file(".nt", kept), text_file(".nq", "_:a <x:p> \"b\" <x:g> .\nbad\n"),
                           text_file(".ttl", "<x:t> <x:q> <x:o> .\n<x:t> bad .")};
    const phd_load_options options = {.lenient = true, .rejects = test_path("rejects"), .chunk_size = 22};
    assert_ok(load(master, files, 1, (phd_load_options){0}, NULL));
    uint64_t failures = 0;
    for (uint64_t nth = 1, fired = true; fired; nth++) {
        phd_write *write;
        phd_load_counts counts;
        assert_ok(phd_write_begin(master, &(phd_lock_options){.wait = true}, &write));
        assert_ok(phd_write_enlist(write));
        arm(master, nth);
        const phd_status status = stage_and_apply(write, files, 3, &options, &counts);
        fired = !arm(master, 0);
        if (status == PHD_OK)
            assert_int_equal(counts.changed, 2);
        else if (!fired || status != expected)
            fail_now("fault %zu: %s", (size_t)nth, phd_error_message());
        failures += status != PHD_OK;
        phd_write_close(write);
    }
    assert_true(failures > 8);
    expect_store(master, false, kept);
    phd_master_close(master, false);
    assert_int_equal(phd_memory_used(), 0);
}

static void test_each_allocation_and_call_may_fail(void **state) {
    for (phd_placement placement = PHD_PLACE_RANDOM; placement <= PHD_PLACE_LOCAL; placement++) {
        fail_each(placement, fail_allocation, PHD_ERR_MEMORY);
        fail_each(placement, fail_call, PHD_ERR_PEER);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_layout_holds_the_files),
        cmocka_unit_test(test_dense_chunks),
        cmocka_unit_test(test_local_prefers_the_holder_then_the_first_file),
        cmocka_unit_test(test_blank_nodes_belong_to_their_file),
        cmocka_unit_test(test_graph_option),
        cmocka_unit_test(test_the_earliest_error_is_reported),
        cmocka_unit_test(test_one_warning_and_full_progress),
        cmocka_unit_test(test_chunks_and_workers_change_nothing),
        cmocka_unit_test(test_files_are_read_side_by_side),
        cmocka_unit_test(test_labels_stay_short_and_apart),
        cmocka_unit_test(test_a_stream),
        cmocka_unit_test(test_indexing_has_progress),
        cmocka_unit_test(test_a_missing_file_is_found_before_any_work),
        cmocka_unit_test(test_workers_without_the_file_are_sent_its_text),
        cmocka_unit_test(test_each_allocation_and_call_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
