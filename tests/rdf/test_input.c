/* Files, pipes, compression, and cutting at line ends. */
#include <bzlib.h>
#include <lzma.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "base/memory.h"
#include "base/system.h"
#include "support/reading.h"

#define LINE "<e:s> <e:p> <e:o> .\n"

enum { ZSTANDARD, GZIP, BZIP2, XZ, FORMATS };

static const phd_input_options usual = {0};

/* Appends one frame, with a checksum. */
static void compress_frame(int format, char *text, size_t size, phd_buf *out) {
    size_t room = 2 * size + 1024;
    char *to = phd_buf_room(out, room);
    if (format == ZSTANDARD) {
        ZSTD_CCtx *context = ZSTD_createCCtx();
        ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
        out->size += ZSTD_compress2(context, to, room, text, size);
        ZSTD_freeCCtx(context);
    } else if (format == GZIP) {
        z_stream stream = {.next_in = (Bytef *)text,
                           .avail_in = (uInt)size,
                           .next_out = (Bytef *)to,
                           .avail_out = (uInt)room};
        assert_int_equal(deflateInit2(&stream, 1, Z_DEFLATED, 31, 8, Z_DEFAULT_STRATEGY), Z_OK);
        assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
        out->size += stream.total_out;
        deflateEnd(&stream);
    } else if (format == BZIP2) {
        unsigned written = (unsigned)room;
        assert_int_equal(BZ2_bzBuffToBuffCompress(to, &written, text, (unsigned)size, 1, 0, 0), BZ_OK);
        out->size += written;
    } else {
        size_t written = 0;
        assert_int_equal(lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, NULL, (uint8_t *)text, size,
                                                 (uint8_t *)to, &written, room),
                         LZMA_OK);
        out->size += written;
    }
}

/* Writes lines in many manners, and the same statements plainly. Gives the number of line ends. */
static uint64_t write_lines(uint64_t *seed, uint32_t count, phd_buf *text, phd_buf *want) {
    static const char *const ends[] = {"\n", "\r\n", "\r", " # note\n"};
    if (test_below(seed, 2)) phd_buf_text(text, "\xef\xbb\xbf");
    for (uint32_t i = 0; i < count; i++) {
        const int width = (int)test_below(seed, test_below(seed, 20) ? 20 : 10000);
        const unsigned long long value = test_random(seed);
        phd_buf_printf(text, "%s<e:s>\t<e:p> \"%0*llx\".", i ? ends[test_below(seed, 4)] : "", width, value);
        phd_buf_printf(want, "<e:s> <e:p> \"%0*llx\" .\n", width, value);
    }
    const uint32_t last = test_below(seed, 5);
    if (last < 4) phd_buf_text(text, ends[last]);
    return count - (last == 4);
}

static phd_status read_bytes(const char *name, const void *bytes, size_t size, phd_buf *out) {
    phd_buf_clear(out);
    const char *path = test_file(name, bytes, size);
    const phd_status status = test_read_rdf(path, usual, 50000, out, NULL);
    unlink(path);
    return status;
}

static uint64_t read_ranges(const char *path, uint64_t step, phd_buf *out) {
    phd_input *input;
    assert_ok(phd_input_open(path, &usual, &input));
    const phd_input_facts *facts = phd_input_describe(input);
    phd_buf storage = {0};
    uint64_t lines = 0;
    for (uint64_t from = 0; from < facts->size; from += step) {
        char *text;
        size_t size;
        phd_scan_report report;
        assert_ok(phd_input_read_range(facts, from, from + step, &storage, &text, &size));
        assert_true(text + size + PHD_SCAN_PADDING <= storage.data + storage.capacity);
        assert_ok(test_scan(text, size, (phd_scan_options){0}, out, &report));
        lines += report.lines;
    }
    phd_buf_free(&storage);
    phd_input_close(input);
    return lines;
}

static void test_cuts_change_nothing(void **state) {
    for (uint64_t round = 0; round < 60; round++) {
        uint64_t seed = round, lines = 0;
        phd_buf text = {0}, want = {0}, chunked = {0}, ranged = {0};
        const uint64_t ends = write_lines(&seed, 1 + test_below(&seed, round < 10 ? 10 : 200), &text, &want);
        const char *path = test_file("cuts.nt", text.data, text.size);
        const size_t step = round < 10 ? 1 + round / 3 : 20 + test_below(&seed, 1u << (round % 15));
        assert_ok(test_read_rdf(path, usual, step, &chunked, &lines));
        assert_int_equal(lines, ends);
        assert_int_equal(read_ranges(path, step, &ranged), ends);
        assert_string_equal(test_text_of(&chunked), test_text_of(&want));
        assert_string_equal(test_text_of(&ranged), want.data);
        phd_buf *used[] = {&text, &want, &chunked, &ranged};
        for (size_t i = 0; i < PHD_COUNT_OF(used); i++) phd_buf_free(used[i]);
    }
}

static void test_a_changed_file_has_no_ranges(void **state) {
    phd_input *input;
    const char *path = test_file("changing.nt", LINE, strlen(LINE));
    assert_ok(phd_input_open(path, &usual, &input));
    assert_int_equal(truncate(path, 3), 0);
    char *text;
    size_t size;
    assert_int_equal(phd_input_read_range(phd_input_describe(input), 0, 9, &(phd_buf){0}, &text, &size),
                     PHD_DONE);
    phd_input_close(input);
}

static void test_a_huge_literal(void **state) {
    phd_buf text = {0}, out = {0};
    phd_buf_printf(&text, "<e:s> <e:p> \"%0*d\\n\" .\n" LINE, 5 << 20, 7);
    for (int i = 0; i < 2; i++) {
        assert_ok(read_bytes(i ? "huge.ttl" : "huge.nt", text.data, text.size, &out));
        assert_true(out.size == text.size && memcmp(out.data, text.data, out.size) == 0);
    }
    /* libxml2 has limits at 10 MB. */
    enum { XML_SIZE = 14 << 20 };
    phd_buf_clear(&text);
    phd_buf_printf(&text,
                   "<r:Description xmlns:r='" PHD_RDF
                   "' r:about='e:s'><p xmlns='e:'><![CDATA[%0*d]]></p></r:Description>",
                   XML_SIZE, 7);
    assert_ok(read_bytes("huge.rdf", text.data, text.size, &out));
    assert_int_equal(out.size, XML_SIZE + strlen("<e:s> <e:p> \"\" .\n"));
    phd_buf_free(&text);
    phd_buf_free(&out);
}

static void test_every_frame_is_read(void **state) {
    uint64_t seed = 5;
    phd_buf text = {0}, want = {0}, packed = {0}, out = {0};
    write_lines(&seed, 2000, &text, &want);
    for (int format = 0; format < FORMATS; format++) {
        phd_buf_clear(&packed);
        compress_frame(format, text.data, 1001, &packed);
        compress_frame(format, text.data, 0, &packed);
        compress_frame(format, text.data + 1001, text.size - 1001, &packed);
        assert_ok(read_bytes("misnamed.nt", packed.data, packed.size, &out));
        assert_string_equal(test_text_of(&out), test_text_of(&want));
    }
    phd_buf *used[] = {&text, &want, &packed, &out};
    for (size_t i = 0; i < PHD_COUNT_OF(used); i++) phd_buf_free(used[i]);
}

static void test_damage_is_an_error(void **state) {
    char text[] = LINE LINE LINE;
    phd_buf packed = {0}, out = {0};
    for (int format = 0; format < FORMATS; format++) {
        phd_buf_clear(&packed);
        compress_frame(format, text, strlen(text), &packed);
        for (size_t size = 1; size < packed.size; size++) {
            assert_int_equal(read_bytes("cut.nt", packed.data, size, &out), PHD_ERR_SYNTAX);
            if (size >= 6) assert_non_null(strstr(phd_error_message(), "cut short"));
            /* A few bits, such as a time stamp's, mean nothing. */
            packed.data[size] ^= 4;
            if (read_bytes("flipped.nt", packed.data, packed.size, &out) == PHD_OK)
                assert_string_equal(test_text_of(&out), text);
            packed.data[size] ^= 4;
        }
        phd_buf_text(&packed, LINE);
        assert_int_equal(read_bytes("trailing.nt", packed.data, packed.size, &out), PHD_ERR_SYNTAX);
    }
    phd_buf_free(&packed);
    phd_buf_free(&out);
}

static void test_content_is_recognised(void **state) {
#define BYTES(text) text, sizeof(text) - 1
#define XML                                                                                                  \
    "<r:RDF xmlns:r='" PHD_RDF                                                                               \
    "'><r:Description r:about='e:s'><p xmlns='e:' r:resource='e:o'/></r:Description></r:RDF>"
    static const struct {
        const char *name, *bytes;
        size_t size;
        const char *words; /* of the error; NULL if it holds LINE */
    } cases[] = {
        {"plain", BYTES(LINE), NULL},
        {"UPPER.TTL", BYTES("<e:s> <e:p> <e:o> ; ."), NULL},
        {"turtle", BYTES("# note\nPREFIX e: <e:> e:s e:p e:o."), NULL},
        {"turtle.owl", BYTES("\xef\xbb\xbf@prefix e: <e:>. e:s e:p e:o."), NULL},
        {"xml", BYTES(XML), NULL},
        {"xml.nt", BYTES("\xef\xbb\xbf<?xml version='1.0'?>" XML), NULL},
        {"turtle.nt", BYTES("@prefix e: <e:> .\ne:s e:p e:o .\n"), NULL},
        {"page.nt", BYTES("\n<!DOCTYPE HTML>\n<html>"), "HTML"},
        {"page.rdf", BYTES("<html lang='en'>"), "HTML"},
        {"page.ttl", BYTES("<!-- sorry -->\n<html>"), "HTML"},
        {"archive.nt", BYTES("PK\3\4\0\0"), "zip"},
        {"graph.nt", BYTES("[ { \"@id\": 1"), "JSON"},
        {"packed.nt", BYTES("$HDT\1"), "HDT"},
    };
    phd_buf out = {0};
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        const phd_status status = read_bytes(cases[i].name, cases[i].bytes, cases[i].size, &out);
        if (cases[i].words ? status != PHD_ERR_SYNTAX || !strstr(phd_error_message(), cases[i].words)
                           : status != PHD_OK || strcmp(test_text_of(&out), LINE) != 0)
            fail_now("%s: %s", cases[i].name, phd_error_message());
    }
    static const char *const empty[] = {"empty", "empty.nt", "empty.ttl", "empty.rdf"};
    for (size_t i = 0; i < PHD_COUNT_OF(empty); i++) {
        assert_ok(read_bytes(empty[i], "", 0, &out));
        assert_int_equal(out.size, 0);
    }
    phd_buf_free(&out);
}

static void *write_slowly(void *path) {
    usleep(20000);
    FILE *pipe = fopen(path, "w");
    for (const char *at = LINE; pipe && *at; at++) {
        fputc(*at, pipe);
        fflush(pipe);
    }
    if (pipe) fclose(pipe);
    return NULL;
}

static void test_pipes(void **state) {
    const char *path = test_path("pipe");
    phd_buf out = {0};
    pthread_t writer;
    assert_int_equal(mkfifo(path, 0600), 0);
    const phd_stop stop = {.deadline = phd_clock() + 1000000};
    assert_int_equal(test_read_rdf(path, (phd_input_options){.stop = &stop}, 99, &out, NULL),
                     PHD_ERR_TIMEOUT);
    assert_int_equal(pthread_create(&writer, NULL, write_slowly, (void *)path), 0);
    assert_ok(test_read_rdf(path, usual, 99, &out, NULL));
    pthread_join(writer, NULL);

    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], LINE, strlen(LINE)), strlen(LINE));
    close(ends[1]);
    dup2(ends[0], STDIN_FILENO);
    assert_ok(test_read_rdf("-", usual, 99, &out, NULL));
    assert_string_equal(test_text_of(&out), LINE LINE);
    phd_buf_free(&out);
}

static phd_status note_name(void *names, const char *file, bool is_data) {
    if (!is_data) phd_buf_char(names, '!');
    phd_buf_text(names, strrchr(file, '/'));
    return PHD_OK;
}

static void test_folders(void **state) {
    static const char *const files[] = {"b.nt", "a.TTL.gz", "README", ".hidden.nt", "inner/c.rdf"};
    const char *folder = test_path("folder");
    char path[1024];
    phd_buf names = {0};
    snprintf(path, sizeof path, "%s/inner", folder);
    assert_true(mkdir(folder, 0700) == 0 && mkdir(path, 0700) == 0);
    assert_int_equal(phd_input_walk(folder, false, note_name, &names), PHD_ERR_IO);
    snprintf(path, sizeof path, "%s/inner/loop", folder);
    assert_int_equal(symlink("..", path), 0);
    for (size_t i = 0; i < PHD_COUNT_OF(files); i++) {
        snprintf(path, sizeof path, "%s/%s", folder, files[i]);
        assert_int_equal(mknod(path, S_IFREG | 0600, 0), 0);
    }
    static const char *const links[][2] = {{"latest.nt", "b.nt"}, {"same", "inner"}};
    for (size_t i = 0; i < PHD_COUNT_OF(links); i++) {
        snprintf(path, sizeof path, "%s/%s", folder, links[i][0]);
        assert_int_equal(symlink(links[i][1], path), 0);
    }
    assert_ok(phd_input_walk(folder, false, note_name, &names));
    assert_string_equal(test_text_of(&names), "!/README/a.TTL.gz/b.nt/c.rdf");
    phd_buf_free(&names);
}

static void test_every_allocation_may_fail(void **state) {
    char texts[][200] = {"<> <e:p> \"\\n\"@EN .", "@prefix e: <e:>. _:b1 e:p [ e:q <o>, 1 ].", XML};
    for (int round = 0; round < 3 * FORMATS; round++) {
        phd_buf packed = {0}, out = {0};
        compress_frame(round / 3, texts[round % 3], strlen(texts[round % 3]), &packed);
        const char *path = test_file("faults", packed.data, packed.size);
        const size_t used = phd_memory_used();
        for (uint64_t nth = 1, fired = 1; fired; nth++) {
            phd_memory_fail_nth(nth);
            const phd_status status = test_read_rdf(path, usual, 99, &out, NULL);
            fired = !phd_memory_fail_nth(0);
            assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
            phd_buf_free(&out);
            assert_int_equal(phd_memory_used(), used);
        }
        phd_buf_free(&packed);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_cuts_change_nothing),
                                       cmocka_unit_test(test_a_changed_file_has_no_ranges),
                                       cmocka_unit_test(test_a_huge_literal),
                                       cmocka_unit_test(test_every_frame_is_read),
                                       cmocka_unit_test(test_damage_is_an_error),
                                       cmocka_unit_test(test_content_is_recognised),
                                       cmocka_unit_test(test_pipes),
                                       cmocka_unit_test(test_folders),
                                       cmocka_unit_test(test_every_allocation_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
