#include "query/results/printer.h"

#include "base/memory.h"
#include "query/results/format.h"

#define SEND_SIZE (64 * PHD_KIB)

static const phd_format *const formats[PHD_PRINT_FORMATS] = {
    [PHD_PRINT_TABLE] = &phd_format_table,   [PHD_PRINT_TSV] = &phd_format_tsv,
    [PHD_PRINT_CSV] = &phd_format_csv,       [PHD_PRINT_JSON] = &phd_format_json,
    [PHD_PRINT_XML] = &phd_format_xml,       [PHD_PRINT_NTRIPLES] = &phd_format_ntriples,
    [PHD_PRINT_TURTLE] = &phd_format_turtle, [PHD_PRINT_RDFXML] = &phd_format_rdfxml,
};

bool phd_print_format_named(const char *name, phd_print_format *format) {
    for (phd_print_format i = 0; i < PHD_PRINT_FORMATS; i++) {
        if (strcmp(name, formats[i]->name) != 0) continue;
        *format = i;
        return true;
    }
    return false;
}

static bool holds(const phd_format *format, phd_shape shape) {
    if (shape == PHD_SHAPE_GRAPH) return format->holds_graphs;
    return format->holds_rows && (shape == PHD_SHAPE_ROWS || shape == PHD_SHAPE_BOOLEAN);
}

const char *phd_format_name(phd_shape shape, size_t index) {
    for (phd_print_format i = 0; i < PHD_PRINT_FORMATS; i++) {
        if (holds(formats[i], shape) && index-- == 0) return formats[i]->name;
    }
    return NULL;
}

const char *phd_format_media_type(const char *name) {
    phd_print_format format;
    return name && phd_print_format_named(name, &format) ? formats[format]->media_type : NULL;
}

phd_status phd_output_send(phd_output output, void *context, phd_buf *text) {
    if (!output) return phd_fail(PHD_ERR_USAGE, "no output was given");
    PHD_TRY(phd_buf_status(text));
    const int code = text->size ? output(context, text->data, text->size) : 0;
    phd_buf_clear(text);
    return code ? phd_fail_errno(code, "could not write the output") : PHD_OK;
}

static phd_status send_text(phd_printer *printer) {
    printer->has_sent = true;
    return phd_output_send(printer->options.output, printer->options.context, &printer->out);
}

static phd_status check_fit(const phd_format *format, phd_shape shape) {
    if (holds(format, shape)) return PHD_OK;
    const bool graph = shape == PHD_SHAPE_GRAPH;
    const char *forms = graph ? "a CONSTRUCT or DESCRIBE" : "a SELECT or ASK";
    phd_error_set(PHD_ERR_USAGE, "the format %s cannot hold the result of %s query", format->name, forms);
    phd_error_set_hint("Use %s or table.", graph ? "nt, ttl, rdfxml" : "tsv, csv, json, xml");
    return PHD_ERR_USAGE;
}

phd_status phd_printer_new(const phd_print_options *options, phd_printer **printer) {
    *printer = NULL;
    const phd_format *format = formats[options->format];
    PHD_TRY(check_fit(format, options->shape));
    phd_printer *self = phd_zalloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    self->options = *options;
    phd_namespaces_init(&self->prefixes, options->prefixes, options->prefix_count);
    const phd_status status =
        options->shape != PHD_SHAPE_BOOLEAN && format->begin ? format->begin(self) : PHD_OK;
    if (status != PHD_OK) {
        phd_printer_free(self);
        return status;
    }
    *printer = self;
    return PHD_OK;
}

phd_status phd_printer_page(phd_printer *printer, const phd_term *terms, size_t count) {
    if (printer->options.shape == PHD_SHAPE_BOOLEAN) {
        printer->rows += count;
        return PHD_OK;
    }
    const phd_format *format = formats[printer->options.format];
    const size_t columns = printer->options.columns;
    for (size_t i = 0; i < count; i++, printer->rows++) {
        PHD_TRY(format->row(printer, columns ? terms + i * columns : NULL));
        if (printer->has_sent && printer->out.size >= SEND_SIZE) PHD_TRY(send_text(printer));
    }
    return send_text(printer);
}

phd_status phd_printer_finish(phd_printer *printer) {
    const phd_format *format = formats[printer->options.format];
    if (printer->options.shape == PHD_SHAPE_BOOLEAN) {
        phd_buf_text(&printer->out, format->boolean[printer->rows > 0]);
    } else if (format->end) {
        PHD_TRY(format->end(printer));
    }
    return send_text(printer);
}

void phd_printer_free(phd_printer *printer) {
    if (!printer) return;
    if (printer->state) formats[printer->options.format]->release(printer->state);
    phd_buf_free(&printer->out);
    phd_free(printer);
}
