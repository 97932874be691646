/* The store's settings, by name. */
#include "api/store.h"
#include "api/values.h"
#include "query/results/printer.h"

#define KEYS "adapt|frequency-threshold|proactivity-threshold|max-replication|patience|union-default-graph"
#define MODES "proactive|reactive|off"
#define LARGEST_FACTOR 1e6

typedef enum {
    ADAPT,
    FREQUENCY,
    PROACTIVITY,
    REPLICATION,
    PATIENCE,
    UNION_DEFAULT_GRAPH,
    KEY_COUNT
} key_number;

enum { LARGEST_THRESHOLD = 1000000000, DIGITS = 15 };

static void put_value(phd_buf *out, const phd_settings *settings, key_number key) {
    switch (key) {
    case ADAPT: phd_buf_choice(out, MODES, settings->adapt); break;
    case FREQUENCY: phd_buf_printf(out, "%u", settings->frequency_threshold); break;
    case PROACTIVITY: phd_buf_printf(out, "%u", settings->proactivity_threshold); break;
    case REPLICATION: phd_buf_number(out, settings->max_replication, DIGITS); break;
    case PATIENCE: phd_buf_number(out, settings->patience, DIGITS); break;
    default: phd_buf_text(out, settings->union_default_graph ? "true" : "false");
    }
}

static phd_status set_value(phd_settings *settings, const char *name, const char *text) {
    uint32_t key, mode;
    PHD_TRY(phd_value_choice("the key", name, KEYS, &key));
    switch (key) {
    case ADAPT:
        PHD_TRY(phd_value_choice(name, text, MODES, &mode));
        settings->adapt = (phd_adapt_mode)mode;
        return PHD_OK;
    case FREQUENCY: return phd_value_count(name, text, 0, LARGEST_THRESHOLD, &settings->frequency_threshold);
    case PROACTIVITY:
        return phd_value_count(name, text, 0, LARGEST_THRESHOLD, &settings->proactivity_threshold);
    case REPLICATION: return phd_value_number(name, text, 0, LARGEST_FACTOR, &settings->max_replication);
    case PATIENCE: return phd_value_number(name, text, 0, LARGEST_FACTOR, &settings->patience);
    default: return phd_value_switch(name, text, &settings->union_default_graph);
    }
}

static phd_status read_settings(phd_store *store, phd_settings *settings) {
    PHD_TRY(phd_store_require_folder(store));
    phd_epoch epoch = {0};
    const phd_status status = phd_epoch_read(store->master->env, &epoch);
    *settings = epoch.settings;
    phd_epoch_free(&epoch);
    if (status == PHD_DONE) return phd_fail(PHD_ERR_DAMAGED, "the store has lost its settings");
    return status;
}

phd_status phd_store_get_config(phd_store *store, const char *key, const phd_options *options,
                                phd_output output, void *context) {
    (void)options;
    if (!store) return phd_fail_missing("store");
    uint32_t wanted = KEY_COUNT;
    if (key) PHD_TRY(phd_value_choice("the key", key, KEYS, &wanted));
    phd_settings settings;
    PHD_TRY(read_settings(store, &settings));
    phd_buf text = {0};
    if (key) put_value(&text, &settings, (key_number)wanted);
    for (key_number i = 0; !key && i < KEY_COUNT; i++) {
        phd_buf_choice(&text, KEYS, i);
        phd_buf_char(&text, ' ');
        put_value(&text, &settings, i);
        phd_buf_char(&text, '\n');
    }
    const phd_status status = phd_output_send(output, context, &text);
    phd_buf_free(&text);
    return status;
}

typedef struct {
    const char *key;
    const char *value;
} setting;

static phd_status change_setting(phd_store *store, phd_task *task, phd_write *write, void *context) {
    (void)task;
    const setting *change = context;
    PHD_TRY(set_value(&write->epoch.settings, change->key, change->value));
    return phd_adapter_after_settings(store->adapter, write);
}

phd_status phd_store_set_config(phd_store *store, const char *key, const char *value,
                                const phd_options *options) {
    if (!key || !value) return phd_fail(PHD_ERR_USAGE, "a setting needs a key and a value");
    /* A mistake is told at once, not after waiting for the lock. */
    PHD_TRY(set_value(&(phd_settings){0}, key, value));
    return phd_store_write(store, options, change_setting, &(setting){key, value});
}
