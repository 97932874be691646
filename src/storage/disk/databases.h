/* The sub-databases of an environment. Their names and widths are part of the storage format. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef enum {
    PHD_DB_PREDICATE,         /* (p, triples, subjects, objects, subject degrees, object degrees) */
    PHD_DB_PREDICATE_SUBJECT, /* (p, s, o, g) */
    PHD_DB_PREDICATE_OBJECT,  /* (p, o, s, g) */
    PHD_DB_REPLICA_PREDICATE,
    PHD_DB_REPLICA_PREDICATE_SUBJECT,
    PHD_DB_REPLICA_PREDICATE_OBJECT,
    PHD_DB_VERTEX,    /* (vertex, 0 as subject or 1 as object, p, triples) */
    PHD_DB_GRAPH,     /* (g, p, s, o), for named graphs */
    PHD_DB_TERM_HASH, /* (part of a term's hash, its number) */
    /* The rest hold no runs. A key of the terms' text opens with a term number, in 8 big-endian bytes; a
     * manifest names the entries whose number is at most its count of terms. */
    PHD_DB_TERM_TEXT,
    PHD_DB_MANIFEST,
    PHD_DB_RECORD,
    PHD_DBS,
    PHD_TABLE_DBS = PHD_DB_TERM_TEXT
} phd_db;

/* LMDB's pages fill well with values of up to this size. */
enum { PHD_PIECE_SIZE = 1000 };

/* Borrowed and unaligned. */
typedef struct {
    const uint8_t *key;
    const uint8_t *value;
    uint32_t key_size;
    uint32_t value_size;
} phd_entry;

static inline uint32_t phd_db_width(phd_db db) {
    return db == PHD_DB_PREDICATE || db == PHD_DB_REPLICA_PREDICATE ? 6 : db == PHD_DB_TERM_HASH ? 2 : 4;
}

const char *phd_db_name(phd_db db);
