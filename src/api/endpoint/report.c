/* What a server of ours says in JSON: errors, figures, warnings and plans. */
#include <jansson.h>

#include "api/endpoint/endpoint.h"
#include "base/memory.h"

#define LONGEST_REPORT (16 * PHD_MIB)

/* `json` is NULL if the body is not that. */
static phd_status read_json(phd_http *http, json_t **json) {
    phd_buf text = {0};
    const phd_status status = phd_http_read_text(http, LONGEST_REPORT, &text);
    *json = status == PHD_OK ? json_loadb(text.data, text.size, JSON_ALLOW_NUL, NULL) : NULL;
    phd_buf_free(&text);
    return status;
}

static const char *text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static uint64_t count_at(const json_t *object, const char *key) {
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

/* It is another program's text, which must not steer a terminal. */
static void put_lines(phd_buf *out, const char *text) {
    for (; *text; text++)
        phd_buf_char(out, (char)(*text != '\n' && ((uint8_t)*text < ' ' || *text == 0x7f) ? '?' : *text));
}

static phd_status status_of(uint32_t code, const json_t *error) {
    switch (code) {
    case 400: return count_at(error, "line") ? PHD_ERR_SYNTAX : PHD_ERR_REMOTE;
    case 401:
    case 403: return PHD_ERR_REFUSED;
    case 503: return PHD_ERR_BUSY;
    case 504: return PHD_ERR_TIMEOUT;
    default: return PHD_ERR_REMOTE;
    }
}

static phd_status repeat_error(uint32_t code, const json_t *said) {
    phd_error_set(status_of(code, said), "%s", text_at(said, "message"));
    phd_error_set_hint("%s", code == 401 ? "Name the file with the server's token in --token-file."
                                         : text_at(said, "hint"));
    phd_error error;
    phd_error_save(&error);
    phd_buf excerpt = {0};
    put_lines(&excerpt, text_at(said, "excerpt"));
    if (phd_buf_terminated(&excerpt) && excerpt.size < sizeof error.excerpt)
        memcpy(error.excerpt, excerpt.data, excerpt.size + 1);
    phd_buf_free(&excerpt);
    return phd_never_ok(phd_error_restore(&error));
}

phd_status phd_endpoint_expect_success(phd_http *http) {
    const char *type = phd_http_header(http, "Content-Type");
    if (phd_http_code(http) < 400 || !phd_is_from_ours(http) || !type || strcmp(type, PHD_JSON_TYPE) != 0)
        return phd_http_expect_success(http);
    json_t *json;
    PHD_TRY(read_json(http, &json));
    const json_t *said = json_object_get(json, "error");
    const phd_status status = said ? repeat_error(phd_http_code(http), said) : phd_http_expect_success(http);
    json_decref(json);
    return status;
}

static void take_figures(const phd_task *task, const json_t *figures, phd_result *result) {
    result->is_unmeasured = !json_object_get(figures, "mode");
    if (result->is_unmeasured) return;
    result->stats = (phd_run_stats){.parallel = strcmp(text_at(figures, "mode"), "parallel") == 0,
                                    .rows = count_at(figures, "rows"),
                                    .join_bytes = count_at(figures, "join_bytes"),
                                    .term_bytes = count_at(figures, "term_bytes")};
    result->loaded =
        (phd_load_counts){.read = count_at(figures, "read"), .skipped = count_at(figures, "skipped")};
    result->added = count_at(figures, "added");
    result->removed = count_at(figures, "removed");
    const json_t *warnings = json_object_get(figures, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *warning = json_string_value(json_array_get(warnings, i));
        if (warning) phd_notify(&task->listener, "%s", warning);
    }
}

phd_status phd_endpoint_read_report(const phd_task *task, phd_http *http, phd_result *result) {
    json_t *json;
    PHD_TRY(read_json(http, &json));
    if (!json) return phd_fail(PHD_ERR_REMOTE, "the report from %s cannot be read", phd_http_url(http));
    const json_t *figures = json_object_get(json, "figures");
    take_figures(task, figures ? figures : json, result);
    put_lines(&result->plans, text_at(json, "plan"));
    json_decref(json);
    return phd_buf_status(&result->plans);
}
