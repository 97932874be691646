/* The compression formats, behind one interface. A file may hold many frames, end to end. */
#pragma once

#include "base/error.h"

/* A step moves each pointer past what it used. */
typedef struct {
    const char *in;
    size_t in_left;
    char *out;
    size_t out_left;
    bool last;     /* no input follows this */
    bool complete; /* set by a step: a frame has just ended, and all of it is written */
} phd_decoding;

typedef struct {
    const char *name;
    /* Gives NULL when memory is short. */
    void *(*open)(void);
    /* Fails with PHD_ERR_SYNTAX and a bare reason if the data is damaged. */
    phd_status (*step)(void *state, phd_decoding *decoding);
    void (*close)(void *state);
} phd_decoder;

enum { PHD_MAGIC_SIZE = 6 };

/* The decoder for a file that begins so, or NULL. Zeros stand for bytes past its end. */
const phd_decoder *phd_decoder_for(const char magic[PHD_MAGIC_SIZE]);
