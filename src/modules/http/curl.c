/* The HTTP half of phd_http_api. It uses libcurl's multi interface, so that the caller pulls the response at
 * its own pace and can leave at any moment. */
#include <curl/curl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "modules/http/xml.h"

enum { CONNECT_SECONDS = 30, UPLOAD_BUFFER = 512 * 1024 };

struct phd_link {
    CURLM *multi;
    CURL *easy;
    struct curl_slist *headers;
    phd_exchange exchange;
    bool moved; /* in this step */
    char error[CURL_ERROR_SIZE];
    CURLcode code;
};

static CURLcode start_up_code;

static void start_up(void) {
    start_up_code = curl_global_init(CURL_GLOBAL_DEFAULT);
}

static phd_link *link_new(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_up);
    phd_link *link = start_up_code == CURLE_OK ? calloc(1, sizeof *link) : NULL;
    if (link) link->multi = curl_multi_init();
    if (link && link->multi) return link;
    free(link);
    return NULL;
}

static size_t on_header(char *line, size_t one, size_t size, void *context) {
    (void)one;
    phd_link *link = context;
    link->moved = true;
    return link->exchange.header(link->exchange.context, line, size) ? size : 0;
}

static size_t on_content(char *bytes, size_t one, size_t size, void *context) {
    (void)one;
    phd_link *link = context;
    link->moved = true;
    return link->exchange.content(link->exchange.context, bytes, size) ? size : 0;
}

static size_t on_upload(char *bytes, size_t one, size_t capacity, void *context) {
    (void)one;
    const phd_link *link = context;
    size_t size = 0;
    return link->exchange.upload(link->exchange.context, bytes, capacity, &size) ? CURL_READFUNC_ABORT : size;
}

#define SET(option, value) (curl_easy_setopt(link->easy, CURLOPT_##option, (value)) == CURLE_OK)

static bool set_request(phd_link *link) {
    const phd_exchange *exchange = &link->exchange;
    for (const char *line = exchange->headers; *line; line += strlen(line) + 1) {
        struct curl_slist *longer = curl_slist_append(link->headers, line);
        if (!longer) return false;
        link->headers = longer;
    }
    if (exchange->body &&
        !(SET(POSTFIELDSIZE_LARGE, (curl_off_t)exchange->body_size) && SET(POSTFIELDS, exchange->body)))
        return false;
    if (exchange->upload && !(SET(POST, 1L) && SET(READFUNCTION, on_upload) && SET(READDATA, link) &&
                              SET(UPLOAD_BUFFERSIZE, (long)UPLOAD_BUFFER)))
        return false;
    return SET(URL, exchange->url) && SET(HTTPHEADER, link->headers) && SET(USERPWD, exchange->credentials) &&
           SET(USERAGENT, "PHD-Store/" PHD_VERSION);
}

static bool set_connection(phd_link *link) {
    /* QUICK_EXIT: leaving does not wait for a name look-up to end. */
    return SET(PROTOCOLS_STR, "http,https") && SET(NOSIGNAL, 1L) && SET(QUICK_EXIT, 1L) &&
           SET(CONNECTTIMEOUT, (long)CONNECT_SECONDS) && SET(TCP_KEEPALIVE, 1L) &&
           SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) && SET(SUPPRESS_CONNECT_HEADERS, 1L) &&
           SET(FRESH_CONNECT, (long)link->exchange.needs_new_connection) &&
           (!link->exchange.avoids_proxy || SET(PROXY, ""));
}

static bool link_start(phd_link *link, const phd_exchange *exchange) {
    link->exchange = *exchange;
    link->error[0] = 0;
    link->easy = curl_easy_init();
    return link->easy && set_request(link) && set_connection(link) && SET(ERRORBUFFER, link->error) &&
           SET(HEADERFUNCTION, on_header) && SET(HEADERDATA, link) && SET(WRITEFUNCTION, on_content) &&
           SET(WRITEDATA, link) && curl_multi_add_handle(link->multi, link->easy) == CURLM_OK;
}

static phd_link_state link_step(phd_link *link, int milliseconds) {
    int running, queued;
    link->moved = false;
    link->code = CURLE_OUT_OF_MEMORY;
    if (curl_multi_perform(link->multi, &running) != CURLM_OK) return PHD_LINK_FAILED;
    if (running) {
        const bool sound =
            link->moved || curl_multi_poll(link->multi, NULL, 0, milliseconds, NULL) == CURLM_OK;
        return sound ? PHD_LINK_BUSY : PHD_LINK_FAILED;
    }
    const CURLMsg *message = curl_multi_info_read(link->multi, &queued);
    if (message) link->code = message->data.result;
    return link->code == CURLE_OK ? PHD_LINK_DONE : PHD_LINK_FAILED;
}

static const char *link_error(const phd_link *link) {
    if (link->code == CURLE_PARTIAL_FILE) return "the response was cut short";
    return link->error[0] ? link->error : curl_easy_strerror(link->code);
}

static bool link_has_sent(const phd_link *link) {
    long size = 0;
    return link->easy && curl_easy_getinfo(link->easy, CURLINFO_REQUEST_SIZE, &size) == CURLE_OK && size > 0;
}

static void link_stop(phd_link *link) {
    if (link->easy) curl_multi_remove_handle(link->multi, link->easy);
    curl_easy_cleanup(link->easy);
    curl_slist_free_all(link->headers);
    link->easy = NULL;
    link->headers = NULL;
}

static void link_free(phd_link *link) {
    link_stop(link);
    curl_multi_cleanup(link->multi);
    free(link);
}

PHD_API const phd_http_api phd_http_module = {
    .version = PHD_VERSION,
    .link_new = link_new,
    .link_start = link_start,
    .link_step = link_step,
    .link_error = link_error,
    .link_has_sent = link_has_sent,
    .link_stop = link_stop,
    .link_free = link_free,
    .xml_new = phd_xml_new,
    .xml_feed = phd_xml_feed,
    .xml_free = phd_xml_free,
};
