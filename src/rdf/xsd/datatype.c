/* The XSD datatypes that we know, and their lexical and value spaces. */
#include "rdf/xsd/value.h"

#define NAMED(name, value_type)                                                                              \
    .iri = PHD_XSD name, .iri_size = sizeof(PHD_XSD name) - 1, .type = (value_type)
#define NUMBER(name) NAMED(name, PHD_VALUE_NUMBER)
#define FROM(bound) .has_least = true, .least = (bound)
#define TO(bound) .has_most = true, .most = (bound)

/* The commonest come first. */
static const phd_datatype datatypes[] = {
    {NUMBER("integer")},
    {NUMBER("double"), .number_type = PHD_NUMBER_DOUBLE},
    {NUMBER("decimal"), .number_type = PHD_NUMBER_DECIMAL},
    {NUMBER("float"), .number_type = PHD_NUMBER_FLOAT},
    {NAMED("dateTime", PHD_VALUE_MOMENT)},
    {NAMED("date", PHD_VALUE_MOMENT), .is_date = true},
    {NAMED("boolean", PHD_VALUE_BOOLEAN)},
    {NUMBER("int"), FROM(INT32_MIN), TO(INT32_MAX)},
    {NUMBER("long"), FROM(INT64_MIN), TO(INT64_MAX)},
    {NUMBER("short"), FROM(INT16_MIN), TO(INT16_MAX)},
    {NUMBER("byte"), FROM(INT8_MIN), TO(INT8_MAX)},
    {NUMBER("nonNegativeInteger"), FROM(0)},
    {NUMBER("positiveInteger"), FROM(1)},
    {NUMBER("nonPositiveInteger"), TO(0)},
    {NUMBER("negativeInteger"), TO(-1)},
    {NUMBER("unsignedLong"), FROM(0), TO(UINT64_MAX)},
    {NUMBER("unsignedInt"), FROM(0), TO(UINT32_MAX)},
    {NUMBER("unsignedShort"), FROM(0), TO(UINT16_MAX)},
    {NUMBER("unsignedByte"), FROM(0), TO(UINT8_MAX)},
    {NAMED("dateTimeStamp", PHD_VALUE_MOMENT), .needs_zone = true},
    {NAMED("string", PHD_VALUE_STRING)},
};

const phd_datatype *phd_datatype_find(const char *iri, size_t size) {
    for (size_t i = 0; i < PHD_COUNT_OF(datatypes); i++)
        if (datatypes[i].iri_size == size && memcmp(datatypes[i].iri, iri, size) == 0) return &datatypes[i];
    return NULL;
}

bool phd_datatype_admits(const phd_datatype *datatype, const phd_value *value) {
    if (datatype->needs_zone) return value->moment.has_zone;
    if (!datatype->has_least && !datatype->has_most) return true;
    const phd_number *number = &value->number;
    if (number->big) return phd_number_sign(number) < 0 ? !datatype->has_least : !datatype->has_most;
    return (!datatype->has_least || number->mantissa >= datatype->least) &&
           (!datatype->has_most || number->mantissa <= datatype->most);
}

static bool parse_boolean(const char *text, size_t size, bool *truth) {
    *truth = (size == 1 && *text == '1') || (size == 4 && memcmp(text, "true", 4) == 0);
    return *truth || (size == 1 && *text == '0') || (size == 5 && memcmp(text, "false", 5) == 0);
}

bool phd_datatype_parse(const phd_datatype *datatype, const char *text, size_t size, phd_value *value) {
    value->type = datatype->type;
    if (datatype->type == PHD_VALUE_BOOLEAN) return parse_boolean(text, size, &value->truth);
    const bool valid = datatype->type == PHD_VALUE_NUMBER
                           ? phd_number_parse(text, size, datatype->number_type, &value->number)
                           : phd_moment_parse(text, size, datatype->is_date, &value->moment);
    return valid && phd_datatype_admits(datatype, value);
}
