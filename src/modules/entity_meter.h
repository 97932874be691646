/* Measures how far a document's entities expand, by reading each piece before raptor2 does. libxml2 stops
 * entities that nest, but not one large entity that is used many times. */
#pragma once

#include <libxml/parser.h>
#include <stdbool.h>
#include <stdint.h>

/* A zeroed one is ready. It must not move. */
typedef struct {
    xmlParserCtxtPtr parser;
    uint64_t read, expanded;
    bool needless; /* the document declares no entity */
    bool exceeded;
} phd_entity_meter;

/* False when memory is short. */
bool phd_entity_meter_feed(phd_entity_meter *meter, const char *bytes, size_t size);
/* Leaves it ready. */
void phd_entity_meter_clear(phd_entity_meter *meter);
