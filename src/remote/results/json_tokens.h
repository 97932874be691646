/* JSON, pulled from the bytes of a phd_results. jansson reads only whole documents, which results outgrow. */
#pragma once

#include "remote/results/reader.h"

/* The next byte that is not white space, which stays unread. It is an error if there is none. */
phd_status phd_json_peek(phd_results *in, char *byte);
phd_status phd_json_expect(phd_results *in, char byte);
/* Replaces the contents of `out`. Whether the text is UTF-8 is not checked. */
phd_status phd_json_string(phd_results *in, phd_buf *out);
/* A number, true, false or null, as it is written. */
phd_status phd_json_word(phd_results *in, phd_buf *out);
phd_status phd_json_skip(phd_results *in, phd_buf *scratch);
/* Fails unless only white space is left. */
phd_status phd_json_end(phd_results *in);

/* An array or an object that is being read. Start zeroed. */
typedef struct {
    bool is_open;
} phd_json_list;

/* These read up to the next value, or past the end of the list and give PHD_DONE. */
phd_status phd_json_item(phd_results *in, phd_json_list *array);
phd_status phd_json_member(phd_results *in, phd_json_list *object, phd_buf *key);
