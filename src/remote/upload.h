/* Files as a multipart/form-data body, read as it is sent. Each part's field name is its file's URL. */
#pragma once

#include "base/buf.h"
#include "base/control.h"

/* Zeroed but for the first two fields, it is ready. */
typedef struct {
    const phd_stop *stop;
    const phd_listener *listener;

    phd_buf paths; /* each ends in NUL */
    size_t count;
    uint64_t passed_over; /* files in folders, for their names */
    phd_buf first_passed_over;
    uint64_t total; /* of bytes, as far as that is known */
    bool has_stream;
    uint64_t sent;
    char content_type[80];
    const char *boundary;

    size_t next;      /* in `paths` */
    const char *path; /* that is open, or NULL */
    int descriptor;
    phd_buf frame; /* what goes before the next of a file's bytes */
    size_t framed;
    bool has_ended;
} phd_upload;

/* Adds a file, the data files below a folder, or "-". */
phd_status phd_upload_add(phd_upload *upload, const char *path);
/* Call it once all are added. */
const char *phd_upload_begin(phd_upload *upload);
/* The next bytes of the body; none at its end. `upload` is a phd_upload. */
phd_status phd_upload_read(void *upload, char *bytes, size_t capacity, size_t *size);
void phd_upload_free(phd_upload *upload);
