/* phdstore.h: the public interface of PHD-Store. */
#ifndef PHDSTORE_H
#define PHDSTORE_H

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
    PHD_ERR_PEER = 14 /* a message between ranks was lost or malformed */
} phd_status;

/* The calling thread's last error, valid until that thread next calls the library. Never NULL.
 * An error in input reads "FILE:LINE:COLUMN: what is wrong". */
PHD_API const char *phd_error_message(void);
/* What to try, or "". */
PHD_API const char *phd_error_hint(void);
/* The faulty line of input and, below it, a caret at the place; or "". */
PHD_API const char *phd_error_excerpt(void);

#ifdef __cplusplus
}
#endif
#endif
