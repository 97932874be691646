#include "rdf/input.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/input/detect.h"
#include "rdf/input/lines.h"
#include "rdf/input/rewriter.h"
#include "rdf/iri.h"
#include "rdf/scanner.h"

struct phd_input {
    phd_input_facts facts;
    phd_arena strings;
    phd_stream stream;
    phd_buf rest;
    phd_rewriter *rewriter; /* NULL for N-Triples and N-Quads */
    bool ended;
};

static phd_status keep_string(phd_input *input, const char *text, const char **copy) {
    *copy = phd_arena_copy(&input->strings, text, strlen(text));
    return *copy ? PHD_OK : phd_fail_memory();
}

static phd_status choose_base(phd_input *input, const char *path, const char *given) {
    if (given) {
        const size_t size = strlen(given);
        if (phd_utf8_valid_size(given, size) < size) return phd_fail(PHD_ERR_USAGE, "the base is not UTF-8");
        if (!phd_iri_is_absolute(given, size))
            return phd_fail(PHD_ERR_USAGE, "the base \"%s\" is not an absolute IRI", given);
        return keep_string(input, given, &input->facts.base);
    }
    phd_buf url = {0};
    phd_status status = phd_iri_of_path(&url, path);
    if (status == PHD_OK && !phd_buf_terminated(&url)) status = phd_fail_memory();
    if (status == PHD_OK) status = keep_string(input, url.data, &input->facts.base);
    phd_buf_free(&url);
    return status;
}

/* `path` is NULL for standard input. */
static phd_status open_stream(phd_input *input, const char *path, const phd_stop *stop) {
    phd_stream *stream = &input->stream;
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer, deaf to a stop. */
    stream->descriptor =
        path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    struct stat file;
    if (stream->descriptor < 0 || fstat(stream->descriptor, &file) != 0)
        return phd_fail_errno(errno, "could not open \"%s\"", input->facts.name);
    stream->may_block = !S_ISREG(file.st_mode);
    stream->name = input->facts.name;
    stream->stop = stop;
    input->facts.size = stream->may_block ? 0 : (uint64_t)file.st_size;
    input->facts.stamp = phd_file_stamp(&file);
    PHD_TRY(phd_stream_start(stream));
    PHD_TRY(phd_stream_peek(stream, PHD_DETECT_SIZE + sizeof PHD_BYTE_ORDER_MARK));
    if (stream->ahead.size >= 3 && memcmp(stream->ahead.data, PHD_BYTE_ORDER_MARK, 3) == 0)
        input->facts.start = stream->ahead_at = 3;
    return PHD_OK;
}

static phd_status prepare(phd_input *input, const char *path, const phd_input_options *options) {
    phd_input_facts *facts = &input->facts;
    phd_stream *stream = &input->stream;
    PHD_TRY(keep_string(input, path ? path : "standard input", &facts->name));
    PHD_TRY(choose_base(input, path ? path : "/dev/stdin", options->base));
    PHD_TRY(open_stream(input, path, options->stop));
    phd_syntax syntax = options->syntax;
    PHD_TRY(phd_syntax_detect(facts->name, stream->ahead.data + stream->ahead_at,
                              stream->ahead.size - stream->ahead_at, &syntax));
    facts->quads = syntax == PHD_SYNTAX_NQUADS || syntax == PHD_SYNTAX_TRIG;
    facts->rewritten = syntax != PHD_SYNTAX_NTRIPLES && syntax != PHD_SYNTAX_NQUADS;
    if (facts->rewritten)
        return phd_rewriter_new(&(phd_rewrite_job){stream, syntax, facts->base, options->strict},
                                &input->rewriter);
    char absolute[PATH_MAX];
    if (path && facts->size && !stream->decoder && realpath(path, absolute))
        return keep_string(input, absolute, &facts->path);
    return PHD_OK;
}

phd_status phd_input_open(const char *path, const phd_input_options *options, phd_input **input) {
    *input = phd_zalloc(1, sizeof **input);
    if (!*input) return phd_fail_memory();
    (*input)->stream.descriptor = -1;
    const phd_status status = prepare(*input, strcmp(path, "-") == 0 ? NULL : path, options);
    if (status != PHD_OK) {
        phd_input_close(*input);
        *input = NULL;
    }
    return status;
}

void phd_input_close(phd_input *input) {
    if (!input) return;
    phd_rewriter_free(input->rewriter);
    phd_stream_release(&input->stream);
    if (input->stream.descriptor >= 0) close(input->stream.descriptor);
    phd_buf_free(&input->rest);
    phd_arena_free(&input->strings);
    phd_free(input);
}

const phd_input_facts *phd_input_describe(const phd_input *input) {
    return &input->facts;
}

phd_status phd_input_next(phd_input *input, size_t size, phd_buf *chunk, bool *ends_file) {
    *ends_file = true;
    if (input->ended) return PHD_DONE;
    const size_t before = chunk->size;
    PHD_TRY(input->rewriter ? phd_rewriter_next(input->rewriter, size, chunk, ends_file)
                            : phd_lines_next(&input->stream, &input->rest, size, chunk, ends_file));
    input->ended = *ends_file;
    if (chunk->size == before) return PHD_DONE;
    return phd_buf_room(chunk, PHD_SCAN_PADDING) ? PHD_OK : phd_fail_memory();
}

uint64_t phd_input_position(const phd_input *input) {
    return input->stream.position;
}
