#include "rdf/input.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "base/utf8.h"
#include "rdf/characters.h"
#include "rdf/input/detect.h"
#include "rdf/input/lines.h"
#include "rdf/input/rewriter.h"
#include "rdf/iri.h"

struct phd_input {
    phd_input_facts facts;
    phd_arena strings;
    phd_stream stream;
    phd_buf rest;
    phd_rewrite_job job;
    const phd_rewriter *rewriter; /* NULL for N-Triples and N-Quads */
    void *rewriting;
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
static phd_status open_file(phd_input *input, const char *path) {
    phd_stream *stream = &input->stream;
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer, deaf to a stop. */
    stream->descriptor =
        path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    struct stat file;
    if (stream->descriptor < 0 || fstat(stream->descriptor, &file) != 0)
        return phd_fail_errno(errno, "could not open \"%s\"", input->facts.name);
    stream->may_block = !S_ISREG(file.st_mode);
    input->facts.size = stream->may_block ? 0 : (uint64_t)file.st_size;
    input->facts.stamp = phd_file_stamp(&file);
    return PHD_OK;
}

/* Leaves the stream at the start of the text, with enough of it in view to tell the syntax. */
static phd_status find_text(phd_input *input, const char *given_encoding) {
    phd_stream *stream = &input->stream;
    const phd_buf *head = &stream->ahead;
    PHD_TRY(phd_stream_start(stream));
    PHD_TRY(phd_stream_peek(stream, PHD_DETECT_SIZE + sizeof PHD_BYTE_ORDER_MARK));
    PHD_TRY(phd_refuse_binary(stream->name, head->data, head->size));
    const char *encoding = phd_encoding_choose(head->data, head->size, given_encoding);
    input->facts.recoded = encoding != NULL;
    if (encoding) PHD_TRY(phd_stream_recode(stream, encoding));
    if (head->size >= 3 && memcmp(head->data, PHD_BYTE_ORDER_MARK, 3) == 0)
        input->facts.start = stream->ahead_at = 3;
    return PHD_OK;
}

static phd_status start_rewriting(phd_input *input, phd_syntax syntax, const phd_input_options *options) {
    input->job = (phd_rewrite_job){.stream = &input->stream,
                                   .syntax = syntax,
                                   .base = input->facts.base,
                                   .is_vouched_for = options->syntax != PHD_SYNTAX_DETECT ||
                                                     phd_is_named_rdf(input->facts.name),
                                   .strict = options->strict,
                                   .lenient = options->lenient,
                                   .keeps_rejects = options->keeps_rejects};
    snprintf(input->job.blank_prefix, sizeof input->job.blank_prefix, "g%016" PRIx64 "n", phd_random_id());
    input->rewriter = syntax == PHD_SYNTAX_RDFXML ? &phd_rdfxml_rewriter : &phd_turtle_rewriter;
    return input->rewriter->open(&input->job, &input->rewriting);
}

static phd_status prepare(phd_input *input, const char *path, const phd_input_options *options) {
    phd_input_facts *facts = &input->facts;
    phd_stream *stream = &input->stream;
    const char *name = path ? path : PHD_STANDARD_INPUT;
    PHD_TRY(keep_string(input, options->name ? options->name : name, &facts->name));
    PHD_TRY(choose_base(input, path ? path : "/dev/stdin", options->base));
    *stream = (phd_stream){
        -1, false, facts->name, options->stop, options->feed, .feed_context = options->feed_context};
    if (!options->feed) PHD_TRY(open_file(input, path));
    PHD_TRY(find_text(input, options->encoding));
    phd_detection found;
    PHD_TRY(phd_syntax_detect(facts->name, stream->ahead.data + stream->ahead_at,
                              stream->ahead.size - stream->ahead_at, options, &found));
    facts->misnamed = found.misnamed;
    facts->quads = found.syntax == PHD_SYNTAX_NQUADS || found.syntax == PHD_SYNTAX_TRIG;
    facts->rewritten = found.syntax != PHD_SYNTAX_NTRIPLES && found.syntax != PHD_SYNTAX_NQUADS;
    if (facts->rewritten) return start_rewriting(input, found.syntax, options);
    char absolute[PATH_MAX];
    if (path && facts->size && !stream->decoder && !facts->recoded && realpath(path, absolute))
        return keep_string(input, absolute, &facts->path);
    return PHD_OK;
}

phd_status phd_input_open(const char *path, const phd_input_options *options, phd_input **input) {
    *input = phd_zalloc(1, sizeof **input);
    if (!*input) return phd_fail_memory();
    (*input)->stream.descriptor = -1;
    const phd_status status = prepare(*input, options->feed || strcmp(path, "-") == 0 ? NULL : path, options);
    if (status != PHD_OK) {
        phd_input_close(*input);
        *input = NULL;
    }
    return status;
}

void phd_input_close(phd_input *input) {
    if (!input) return;
    if (input->rewriting) input->rewriter->close(input->rewriting);
    phd_buf_free(&input->job.rejects);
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
    input->job.report = (phd_scan_report){0};
    phd_buf_clear(&input->job.rejects);
    input->ended = true; /* after a failure too */
    PHD_TRY(input->rewriter ? input->rewriter->next(input->rewriting, PHD_MAX(size, 1), chunk, ends_file)
                            : phd_lines_next(&input->stream, &input->rest, size, chunk, ends_file));
    input->ended = *ends_file;
    PHD_TRY(phd_buf_status(&input->job.rejects));
    return phd_buf_room(chunk, PHD_SCAN_PADDING) ? phd_buf_status(chunk) : phd_fail_memory();
}

const phd_scan_report *phd_input_report(const phd_input *input) {
    return &input->job.report;
}

const phd_buf *phd_input_rejects(const phd_input *input) {
    return &input->job.rejects;
}

bool phd_input_is_garbled(const phd_input *input) {
    return input->stream.recoder && phd_recoder_saw_utf8(input->stream.recoder);
}

uint64_t phd_input_position(const phd_input *input) {
    return input->stream.position;
}
