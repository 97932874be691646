/* phd-gen: benchmark data and workloads. It opens no store, so it stands alone. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "output.h"
#include "profile.h"
#include "shapes.h"
#include "social.h"

enum { EXIT_USAGE = 2, MOST_UNIVERSITIES = 10000000 };

static const char help[] =
    "Usage: phd-gen lubm UNIVERSITIES [--seed S]\n"
    "       phd-gen workload QUERIES --universities U [--seed S]\n"
    "       phd-gen social PEOPLE [--seed S]\n"
    "       phd-gen SHAPE TRIPLES [--seed S]\n"
    "Writes LUBM-shaped N-Triples, or a workload of queries over them, to standard output.\n"
    "\"social\" is a skewed social network with a shop, of about 100 triples a person.\n"
    "SHAPE, for data unlike LUBM, is " GEN_SHAPE_NAMES ".\n"
    "\n"
    "  --universities U  the size of the data that the workload is for\n"
    "  --seed S          the same seed gives the same output (default: 0)\n"
    "  --help            show this help\n"
    "  --version         show the version\n"
    "\n"
    "Example:\n"
    "  phd-gen lubm 10 | phd-load db -\n"
    "  phd-gen workload 1000 --universities 10 > workload.txt\n"
    "  phd-query db --workload workload.txt\n";

__attribute__((format(printf, 1, 2))) _Noreturn static void refuse(const char *format, ...) {
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *at = message; *at; at++)
        if ((uint8_t)*at < ' ') *at = '?';
    fprintf(stderr, "phd-gen: %s\nTry \"phd-gen --help\".\n", message);
    exit(EXIT_USAGE);
}

_Noreturn static void show(const char *text) {
    gen_write_string(text);
    gen_flush();
    exit(EXIT_SUCCESS);
}

static uint64_t read_number(const char *what, const char *text, uint64_t least, uint64_t most) {
    char *end;
    errno = 0;
    const uint64_t number = strtoull(text, &end, 10);
    if (text[0] < '0' || text[0] > '9' || *end || errno || number < least || number > most)
        refuse("%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", what, least, most,
               text);
    return number;
}

typedef struct {
    const char *words[2]; /* the command and its count */
    size_t word_count;
    uint64_t seed;
    uint32_t universities;
} command_line;

static void add_word(command_line *line, const char *word) {
    if (line->word_count == 2) refuse("unexpected argument \"%s\"", word);
    line->words[line->word_count++] = word;
}

static command_line read_command_line(int argc, char **argv) {
    enum { WORD = 1, SEED = 256, UNIVERSITIES, VERSION };
    static const struct option options[] = {{"seed", required_argument, NULL, SEED},
                                            {"universities", required_argument, NULL, UNIVERSITIES},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, VERSION},
                                            {0}};
    command_line line = {0};
    for (int found, at = optind; (found = getopt_long(argc, argv, "-:h", options, NULL)) != -1; at = optind) {
        const char *value = optarg ? optarg : "";
        switch (found) {
        case WORD: add_word(&line, value); break;
        case SEED: line.seed = read_number("--seed", value, 0, UINT64_MAX); break;
        case UNIVERSITIES:
            line.universities = (uint32_t)read_number("--universities", value, 1, MOST_UNIVERSITIES);
            break;
        case 'h': show(help);
        case VERSION: show("phd-gen (PHD-Store) " PHD_VERSION "\n");
        case ':': refuse("%s needs a value", argv[at]);
        default: refuse("unknown option \"%s\"", argv[at]);
        }
    }
    while (optind < argc) add_word(&line, argv[optind++]);
    return line;
}

int main(int argc, char **argv) {
    signal(SIGPIPE, SIG_IGN);
    const command_line line = read_command_line(argc, argv);
    if (line.word_count == 0) refuse("give a command: lubm, workload, social or a shape");
    const char *count = line.word_count == 2 ? line.words[1] : "";
    const bool is_workload = strcmp(line.words[0], "workload") == 0;
    const gen_shape *shape = gen_shape_named(line.words[0]);
    if (line.universities && !is_workload) refuse("--universities is for the workload command");
    if (strcmp(line.words[0], "lubm") == 0) {
        gen_lubm((uint32_t)read_number("UNIVERSITIES", count, 1, MOST_UNIVERSITIES), line.seed);
    } else if (is_workload) {
        if (!line.universities) refuse("a workload needs --universities");
        gen_workload(read_number("QUERIES", count, 0, UINT64_MAX), line.universities, line.seed);
    } else if (strcmp(line.words[0], "social") == 0) {
        gen_social((uint32_t)read_number("PEOPLE", count, GEN_FEWEST_PEOPLE, GEN_MOST_PEOPLE), line.seed);
    } else if (shape) {
        gen_shaped(shape, (uint32_t)read_number("TRIPLES", count, GEN_FEWEST_TRIPLES, GEN_MOST_TRIPLES),
                   line.seed);
    } else {
        refuse("unknown command \"%s\": use lubm, workload, social, " GEN_SHAPE_NAMES, line.words[0]);
    }
    gen_flush();
    return EXIT_SUCCESS;
}
