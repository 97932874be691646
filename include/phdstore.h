/* phdstore.h: the public interface of PHD-Store.
 *
 * Handles are opaque, and the functions that release them accept NULL. A call that fails sets the handle it
 * would have given to NULL, and using that handle is PHD_ERR_USAGE. Text is UTF-8. Any number of threads may
 * share a store, a cancel token, and options that no longer change; a result belongs to one thread at a time.
 */
#ifndef PHDSTORE_H
#define PHDSTORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PHD_API __attribute__((visibility("default")))

/* Later releases may add values: treat any that you do not know as an error. */
typedef enum phd_status {
    PHD_OK = 0,
    PHD_DONE = 1,            /* no more rows; not an error */
    PHD_ERR_USAGE = 2,       /* a wrong argument or option */
    PHD_ERR_SYNTAX = 3,      /* in a query or in data */
    PHD_ERR_UNSUPPORTED = 4, /* valid, but beyond this release */
    PHD_ERR_LIMIT = 5,       /* past a stated limit */
    PHD_ERR_MEMORY = 6,
    PHD_ERR_IO = 7,
    PHD_ERR_FULL = 8,  /* the disk */
    PHD_ERR_STORE = 9, /* not a store, or one that does not fit the options */
    PHD_ERR_DAMAGED = 10,
    PHD_ERR_BUSY = 11, /* another writer was in the way; trying again may work */
    PHD_ERR_CANCELLED = 12,
    PHD_ERR_TIMEOUT = 13,
    PHD_ERR_PEER = 14,    /* a message between ranks was lost or malformed */
    PHD_ERR_REFUSED = 15, /* a change to a read-only store, or something that the options rule out */
    PHD_ERR_GRAPH = 16,   /* an update needs a graph that does not exist, or creates one that does */
    PHD_ERR_REMOTE = 17   /* another server could not be reached, failed, or sent what cannot be read */
} phd_status;

/* The calling thread's last error, valid until that thread next calls the library. Never NULL.
 * An error in input reads "FILE:LINE:COLUMN: what is wrong". */
PHD_API const char *phd_error_message(void);
/* What to try, or "". */
PHD_API const char *phd_error_hint(void);
/* The faulty line of input and, below it, a caret at the place; or "". */
PHD_API const char *phd_error_excerpt(void);
/* The LINE and COLUMN of an error in input, else 0. Columns count characters, from 1. */
PHD_API uint64_t phd_error_line(void);
PHD_API uint64_t phd_error_column(void);

PHD_API const char *phd_version(void);

/* Takes the next piece of output. Returns 0, or an errno value, which fails the call that is writing. */
typedef int (*phd_output)(void *context, const char *bytes, size_t size);
/* Gives the next piece of input: it fills up to `capacity` bytes and sets `size`, to 0 only at the end.
 * Returns 0, or an errno value, which fails the call that is reading. */
typedef int (*phd_on_read)(void *context, char *bytes, size_t capacity, size_t *size);

/* ---- Cancelling ----
 * A token ends the calls and results whose options carry it, with PHD_ERR_CANCELLED: those that are running
 * or waiting, and those that start later, until it is reset. A cancelled write changes nothing. */
typedef struct phd_cancel phd_cancel;

PHD_API phd_status phd_cancel_new(phd_cancel **token);
/* Only once no call, result or options will use it again. */
PHD_API void phd_cancel_free(phd_cancel *token);
/* These two are safe on any thread, and in a signal handler. */
PHD_API void phd_cancel_request(phd_cancel *token);
PHD_API void phd_cancel_reset(phd_cancel *token);

/* ---- Options ----
 * Each call reads the options that concern it, and keeps no pointer to them. NULL stands for the defaults.
 *
 *   opening    create*, read-only*, resizing*, workers, placement, memory, token-file
 *   loading    delete*, replace*, format, graph, base, encoding, strict*, lenient*, rejects,
 *              shared-blank-nodes*, parser, source-name
 *   querying   base, timeout, no-adapt*, union-default-graph*, explain*, analyze*, source-name,
 *              source-line, only, memory-share, default-graph-uri+, named-graph-uri+, allow-files*,
 *              allow-remote+
 *   writing    format, width
 *   info       json*
 *   resizing   workers
 *   launching  create*, resizing*, workers, hostfile
 *
 * Values are those of the programs' flags; docs/c-api.md has the rest. A switch (*) takes "true" or "false".
 * A list (+) takes any number of values. */
typedef struct phd_options phd_options;

/* A warning, or a word on why the call is waiting. */
typedef void (*phd_on_notice)(void *context, const char *message);
/* `done` and `total` measure the current phase; `total` is 0 where it is not known. */
typedef void (*phd_on_progress)(void *context, const char *phase, uint64_t done, uint64_t total,
                                uint64_t triples);

PHD_API phd_status phd_options_new(phd_options **options);
PHD_API void phd_options_free(phd_options *options);
/* A NULL value restores the default. An unknown name or a bad value is PHD_ERR_USAGE, and changes nothing. */
PHD_API phd_status phd_options_set(phd_options *options, const char *name, const char *value);
/* Adds a value to a list, where phd_options_set replaces it whole. */
PHD_API phd_status phd_options_add(phd_options *options, const char *name, const char *value);
/* The token, or NULL, is borrowed. A result goes on using the token and callbacks that started it. */
PHD_API void phd_options_set_cancel(phd_options *options, phd_cancel *token);
/* Callbacks run on the thread that called the library, and must not call it, but to cancel. */
PHD_API void phd_options_on_notice(phd_options *options, phd_on_notice callback, void *context);
PHD_API void phd_options_on_progress(phd_options *options, phd_on_progress callback, void *context);

/* ---- Stores ---- */
typedef struct phd_store phd_store;
typedef struct phd_result phd_result;

/* `path` may be the http or https URL of a SPARQL endpoint. Such a store takes phd_store_query and, if the
 * server is phd-server, phd_store_load; other work on it is PHD_ERR_UNSUPPORTED. */
PHD_API phd_status phd_store_open(const char *path, const phd_options *options, phd_store **store);
/* Results that are still open keep working, and the store closes with the last of them. A store that this
 * handle created is removed again if all its loads failed. */
PHD_API void phd_store_close(phd_store *store);

/* Adds files, folders or "-" in one atomic step; or, with "delete", removes their triples. `result`, if not
 * NULL, gets the figures. */
PHD_API phd_status phd_store_load(phd_store *store, const char *const *paths, size_t count,
                                  const phd_options *options, phd_result **result);
/* The same for one document, perhaps compressed, that `read` gives on the calling thread. The option
 * "source-name" names it in messages, and its extension may tell the syntax. Other writers wait meanwhile. */
PHD_API phd_status phd_store_load_stream(phd_store *store, phd_on_read read, void *context,
                                         const phd_options *options, phd_result **result);
/* Several documents in one atomic step, each with its own context and options. The first options also give
 * the token, the callbacks, and "replace", which first empties the graph that triples go to by default. */
PHD_API phd_status phd_store_load_streams(phd_store *store, phd_on_read read, void *const *contexts,
                                          const phd_options *const *options, size_t count,
                                          phd_result **result);
/* Reads files as a load would, with no store. */
PHD_API phd_status phd_data_check(const char *const *paths, size_t count, const phd_options *options,
                                  phd_result **result);
/* Starts a query on the store as it is now. Rows are computed as they are read.
 * If the text is an update, it is carried out as one atomic step, and is on disk when this returns. */
PHD_API phd_status phd_store_query(phd_store *store, const char *text, size_t size,
                                   const phd_options *options, phd_result **result);
/* Carries out the redistributions that finished queries have made due; cheap when none is. Call it once
 * their results are delivered. `redistributed` may be NULL. */
PHD_API phd_status phd_store_adapt(phd_store *store, const phd_options *options, bool *redistributed);
/* Drops all replicas and query counts. */
PHD_API phd_status phd_store_evict(phd_store *store, const phd_options *options);
/* PHD_ERR_DAMAGED, with the first fault found, unless the whole store is sound. */
PHD_API phd_status phd_store_check(phd_store *store, const phd_options *options);
/* Makes a compact copy of the store as it is now, at a path that is absent or an empty folder. Writers go on.
 */
PHD_API phd_status phd_store_backup(phd_store *store, const char *path, const phd_options *options);
/* The same, on the number of workers in the option "workers". */
PHD_API phd_status phd_store_resize(phd_store *store, const char *path, const phd_options *options);
/* Rewrites the store without its unused space and terms, in one atomic step. Readers go on; writers wait. */
PHD_API phd_status phd_store_compact(phd_store *store, const phd_options *options);

PHD_API phd_status phd_store_info(phd_store *store, const phd_options *options, phd_output output,
                                  void *context);
/* All data, as N-Quads. */
PHD_API phd_status phd_store_dump(phd_store *store, const phd_options *options, phd_output output,
                                  void *context);
/* The IRI of each predicate, on a line of its own. */
PHD_API phd_status phd_store_predicates(phd_store *store, const phd_options *options, phd_output output,
                                        void *context);

/* Writes the value of one setting; or, if `key` is NULL, a line "KEY VALUE" for each. */
PHD_API phd_status phd_store_get_config(phd_store *store, const char *key, const phd_options *options,
                                        phd_output output, void *context);
PHD_API phd_status phd_store_set_config(phd_store *store, const char *key, const char *value,
                                        const phd_options *options);

/* ---- Results ----
 * Later releases may add values to both enumerations. */
typedef enum phd_shape {
    PHD_SHAPE_NONE = 0,    /* a change to the store: figures only */
    PHD_SHAPE_ROWS = 1,    /* SELECT */
    PHD_SHAPE_BOOLEAN = 2, /* ASK: no columns, and one row for true or none for false */
    PHD_SHAPE_GRAPH = 3    /* CONSTRUCT and DESCRIBE: the columns subject, predicate and object */
} phd_shape;

typedef enum phd_kind {
    PHD_KIND_UNBOUND = 0,
    PHD_KIND_IRI = 1,
    PHD_KIND_BLANK = 2,
    PHD_KIND_LITERAL = 3
} phd_kind;

/* Checks a text as phd_store_query would, but with no store, and gives the shape that its result would have:
 * PHD_SHAPE_NONE for an update. `shape` may be NULL. */
PHD_API phd_status phd_query_check(const char *text, size_t size, const phd_options *options,
                                   phd_shape *shape);

PHD_API phd_shape phd_result_shape(const phd_result *result);
PHD_API size_t phd_result_columns(const phd_result *result);
/* Without the "?". NULL past the last column. */
PHD_API const char *phd_result_column_name(const phd_result *result, size_t column);

/* Moves to the next row; PHD_DONE after the last. After a failure, every call repeats it. */
PHD_API phd_status phd_result_next(phd_result *result);
/* The terms of the current row. Text is valid until the row is left, may hold NUL, and is NOT terminated:
 * use `size`. Where there is no such text they give NULL and a size of 0. */
PHD_API phd_kind phd_result_kind(const phd_result *result, size_t column);
/* The IRI, the blank node's label, or the literal's lexical form. */
PHD_API const char *phd_result_text(const phd_result *result, size_t column, size_t *size);
/* Every literal has one: xsd:string and rdf:langString included. */
PHD_API const char *phd_result_datatype(const phd_result *result, size_t column, size_t *size);
PHD_API const char *phd_result_language(const phd_result *result, size_t column, size_t *size);

/* Writes the remaining rows as one document: by default TSV, or N-Triples for a graph. */
PHD_API phd_status phd_result_write(phd_result *result, const phd_options *options, phd_output output,
                                    void *context);
/* Writes the next part of that document, and gives PHD_DONE with its last. The first call fixes the format,
 * the output and its context. */
PHD_API phd_status phd_result_write_some(phd_result *result, const phd_options *options, phd_output output,
                                         void *context);
/* Counts the remaining rows without fetching their text. */
PHD_API phd_status phd_result_skip(phd_result *result);
/* Writes the plan. With the option "explain" the query has no rows and changes nothing; with "analyze", call
 * this after the last row, for the rows, time and bytes of each operator. */
PHD_API phd_status phd_result_explain(phd_result *result, const phd_options *options, phd_output output,
                                      void *context);
/* A figure by name, or 0 for a name that does not apply. Of a query, once its rows have ended: "rows",
 * "parallel" (1 or 0), "join_bytes", "term_bytes" and "row_bytes". Of a change: "added" and "removed", and
 * of a load also "read" and "skipped". Of all: "nanoseconds"; and "unmeasured", which is 1 where a URL told
 * nothing but the rows. */
PHD_API uint64_t phd_result_figure(const phd_result *result, const char *name);
/* Ends the query, wherever it is. */
PHD_API void phd_result_close(phd_result *result);

/* ---- Formats of results ---- */

/* The formats that can hold a shape, by `index` from 0; NULL past the last. */
PHD_API const char *phd_format_name(phd_shape shape, size_t index);
/* Without parameters; the charset is always UTF-8. NULL if results cannot be written in that format. */
PHD_API const char *phd_format_media_type(const char *name);

/* ---- Clusters ---- */

/* Call it first in main, before looking at `argv`, which it may rewrite. If mpirun did not start this process
 * it does nothing. Otherwise ranks above 0 serve as workers and never return. On rank 0 `joined` (may be
 * NULL) becomes true; stores then open on those workers, one at a time, and the job ends with this process.
 */
PHD_API phd_status phd_cluster_join(int argc, char **argv, bool *joined);
/* Runs this program again under mpirun, with a rank for the master and for each worker that the store at
 * `path` has or will get, and waits for it. Rank 0 takes over this process's standard streams and signals.
 * Call it with no store open and no other thread running; then exit with `exit_status`. */
PHD_API phd_status phd_cluster_launch(int argc, char *const *argv, const char *path,
                                      const phd_options *options, int *exit_status);

#ifdef __cplusplus
}
#endif
#endif
