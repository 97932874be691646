/* What the tests of SERVICE and LOAD share. */
#pragma once

#include "support/mock_server.h"
#include "support/shell.h"
#include "support/stores.h"

/* `text` with `with` in place of each `mark`. Valid for the next few calls. */
static inline const char *replaced(const char *text, const char *mark, const char *with) {
    static char rooms[8][32768];
    static unsigned turn;
    char *out = rooms[turn++ % PHD_COUNT_OF(rooms)];
    size_t size = 0;
    while (*text) {
        assert_true(size + strlen(with) + 1 < sizeof rooms[0]);
        const bool found = strncmp(text, mark, strlen(mark)) == 0;
        memcpy(out + size, found ? with : text, found ? strlen(with) : 1);
        size += found ? strlen(with) : 1;
        text += found ? strlen(mark) : 1;
    }
    out[size] = 0;
    return out;
}

/* Runs a query or an update in which URL stands for the server, which is all that it may reach. */
static inline phd_status ask(test_store *store, const mock_server *server, const char *query,
                             test_rows *rows) {
    const char *whole = replaced(TEST_PREFIXES "QUERY", "QUERY", replaced(query, "URL", mock_url(server)));
    test_rows unwanted;
    const phd_status status = test_store_select(store, whole, TEST_FLAGS("allow-remote", mock_url(server)),
                                                rows ? rows : &unwanted, NULL);
    if (!rows) test_rows_free(&unwanted);
    return status;
}

static inline size_t count_rows(test_store *store, const mock_server *server, const char *query) {
    test_rows rows;
    if (ask(store, server, query, &rows) != PHD_OK) fail_now("%s: %s", query, phd_error_message());
    const size_t count = rows.count;
    test_rows_free(&rows);
    return count;
}
