/* Writing results as a document, page by page, in constant memory.
 * I1. Nothing reaches the output until a whole page, or the end, has been written without a fault.
 * I2. A document that failed is left unfinished, so that no reader takes it for a whole one. */
#pragma once

#include "query/syntax/algebra.h"

typedef enum {
    PHD_PRINT_TABLE,
    PHD_PRINT_TSV,
    PHD_PRINT_CSV,
    PHD_PRINT_JSON,
    PHD_PRINT_XML,
    PHD_PRINT_NTRIPLES,
    PHD_PRINT_TURTLE,
    PHD_PRINT_RDFXML,
    PHD_PRINT_FORMATS
} phd_print_format;

typedef struct {
    phd_print_format format;
    phd_shape shape;
    uint32_t columns;
    const char *const *names;
    uint32_t prefix_count;
    const phd_prefix *prefixes;
    uint32_t width; /* of the screen, for tables; 0 for no limit */
    phd_output output;
    void *context;
} phd_print_options;

typedef struct phd_printer phd_printer;

bool phd_print_format_named(const char *name, phd_print_format *format);

/* Borrows what the options point to. PHD_ERR_USAGE if the format does not fit the shape. */
phd_status phd_printer_new(const phd_print_options *options, phd_printer **printer);
/* `terms` holds `count` rows, one after the other. */
phd_status phd_printer_page(phd_printer *printer, const phd_term *terms, size_t count);
phd_status phd_printer_finish(phd_printer *printer);
void phd_printer_free(phd_printer *printer);

/* Hands the text to `output`, and empties it. */
phd_status phd_output_send(phd_output output, void *context, phd_buf *text);
