#include "modules/entity_meter.h"

#include <libxml/SAX2.h>

enum { FREE_BYTES = 10 << 20, MOST_GROWTH = 100 };

static xmlEntityPtr count_use(xmlParserCtxtPtr parser, xmlEntityPtr entity) {
    phd_entity_meter *meter = parser->_private;
    if (!entity || entity->SystemID) return NULL;
    meter->expanded += (uint64_t)entity->length + 1;
    meter->exceeded |= meter->expanded > FREE_BYTES && meter->expanded > MOST_GROWTH * meter->read;
    if (meter->exceeded) xmlStopParser(parser);
    return meter->exceeded ? NULL : entity;
}

static xmlEntityPtr on_entity(void *context, const xmlChar *name) {
    xmlParserCtxtPtr parser = context;
    return count_use(parser, xmlGetDocEntity(parser->myDoc, name));
}

static xmlEntityPtr on_parameter_entity(void *context, const xmlChar *name) {
    return count_use(context, xmlSAX2GetParameterEntity(context, name));
}

static void on_element(void *context, const xmlChar *name, const xmlChar **attributes) {
    (void)name, (void)attributes;
    xmlParserCtxtPtr parser = context;
    phd_entity_meter *meter = parser->_private;
    if (parser->myDoc && parser->myDoc->intSubset && parser->myDoc->intSubset->entities) return;
    meter->needless = true;
    xmlStopParser(parser);
}

/* raptor2 will meet the same fault, and report it. */
static void ignore_error(void *context, xmlErrorPtr error) {
    (void)context, (void)error;
}

bool phd_entity_meter_feed(phd_entity_meter *meter, const char *bytes, size_t size) {
    if (meter->needless) return true;
    if (!meter->parser) {
        xmlSAXHandler handler = {.initialized = XML_SAX2_MAGIC,
                                 .startDocument = xmlSAX2StartDocument,
                                 .internalSubset = xmlSAX2InternalSubset,
                                 .entityDecl = xmlSAX2EntityDecl,
                                 .getEntity = on_entity,
                                 .getParameterEntity = on_parameter_entity,
                                 .startElement = on_element,
                                 .serror = ignore_error};
        meter->parser = xmlCreatePushParserCtxt(&handler, NULL, NULL, 0, NULL);
        if (!meter->parser) return false;
        xmlCtxtUseOptions(meter->parser, XML_PARSE_NOENT | XML_PARSE_NONET);
        meter->parser->_private = meter;
    }
    meter->read += size;
    xmlParseChunk(meter->parser, bytes, (int)size, size == 0);
    return true;
}

void phd_entity_meter_clear(phd_entity_meter *meter) {
    if (meter->parser) {
        xmlFreeDoc(meter->parser->myDoc);
        xmlFreeParserCtxt(meter->parser);
    }
    *meter = (phd_entity_meter){0};
}
