#include "rdf/input/turtle/prefixes.h"

#include "base/hash.h"
#include "base/memory.h"

enum { FEWEST_SLOTS = 64 };

static phd_turtle_prefix **slot_of(const phd_turtle_prefixes *table, const char *name, size_t size) {
    for (size_t at = phd_hash(name, size, 0);; at++) {
        phd_turtle_prefix **slot = &table->slots[at & (table->capacity - 1)];
        if (!*slot || ((*slot)->name_size == size && memcmp((*slot)->text, name, size) == 0)) return slot;
    }
}

const phd_turtle_prefix *phd_turtle_prefix_find(const phd_turtle_prefixes *table, const char *name,
                                                size_t size) {
    return table->count ? *slot_of(table, name, size) : NULL;
}

static bool grow(phd_turtle_prefixes *table) {
    phd_turtle_prefixes grown = *table;
    grown.capacity = PHD_MAX(2 * table->capacity, FEWEST_SLOTS);
    grown.slots = phd_zalloc(grown.capacity, sizeof(phd_turtle_prefix *));
    if (!grown.slots) return false;
    for (size_t i = 0; i < table->capacity; i++) {
        phd_turtle_prefix *entry = table->slots[i];
        if (entry) *slot_of(&grown, entry->text, entry->name_size) = entry;
    }
    phd_free(table->slots);
    *table = grown;
    return true;
}

bool phd_turtle_prefix_set(phd_turtle_prefixes *table, const phd_buf *text, size_t name_size) {
    if (text->failed || (2 * table->count >= table->capacity && !grow(table))) return false;
    phd_turtle_prefix *entry = phd_zalloc(1, sizeof *entry + text->size);
    if (!entry) return false;
    entry->name_size = name_size;
    entry->spelling_size = text->size - name_size;
    if (text->size) memcpy(entry->text, text->data, text->size);
    phd_turtle_prefix **slot = slot_of(table, entry->text, name_size);
    table->count += !*slot;
    table->all_written = false;
    phd_free(*slot);
    *slot = entry;
    return true;
}

void phd_turtle_prefixes_write(phd_turtle_prefixes *table, phd_buf *out) {
    for (size_t i = 0; !table->all_written && i < table->capacity; i++) {
        phd_turtle_prefix *entry = table->slots[i];
        if (!entry || entry->written || !entry->spelling_size) continue;
        entry->written = true;
        phd_buf_text(out, "@prefix ");
        phd_buf_put(out, entry->text, entry->name_size);
        phd_buf_text(out, ": ");
        phd_buf_put(out, entry->text + entry->name_size, entry->spelling_size);
        phd_buf_text(out, "> .\n");
    }
    table->all_written = true;
}

void phd_turtle_prefixes_free(phd_turtle_prefixes *table) {
    for (size_t i = 0; i < table->capacity; i++) phd_free(table->slots[i]);
    phd_free(table->slots);
    *table = (phd_turtle_prefixes){0};
}
