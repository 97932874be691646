/* The service description. It is the result of a CONSTRUCT, and so comes in every format of graphs. */
#include <string.h>

#include "common/flags.h"
#include "server/answer.h"
#include "server/reply.h"
#include "server/routes.h"
#include "server/work.h"

static bool reads_union(const request *self) {
    bytes value = {0};
    phd_store_get_config(self->server->store, "union-default-graph", self->options, bytes_take_output,
                         &value);
    const bool configured = value.data && strcmp(value.data, "true") == 0;
    bytes_free(&value);
    return configured || self->server->settings.union_default_graph;
}

static void put_query(const request *self, bytes *out) {
    const settings *wanted = &self->server->settings;
    bytes_printf(out, "PREFIX sd: <http://www.w3.org/ns/sparql-service-description#>\n"
                      "PREFIX formats: <http://www.w3.org/ns/formats/>\n"
                      "CONSTRUCT { [] a sd:Service ; sd:endpoint <> ;\n"
                      "  sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML,\n"
                      "    formats:SPARQL_Results_CSV, formats:SPARQL_Results_TSV,\n"
                      "    formats:Turtle, formats:N-Triples, formats:RDF_XML ;\n"
                      "  sd:inputFormat formats:Turtle, formats:N-Triples, formats:N-Quads, formats:TriG,\n"
                      "    formats:RDF_XML ;\n"
                      "  sd:defaultEntailmentRegime <http://www.w3.org/ns/entailment/Simple> ;\n"
                      "  sd:defaultDataset [ a sd:Dataset ; sd:defaultGraph [ a sd:Graph ] ] ;\n"
                      "  sd:supportedLanguage sd:SPARQL11Query");
    if (!wanted->read_only) bytes_printf(out, ", sd:SPARQL11Update");
    if (reads_union(self)) bytes_printf(out, " ; sd:feature sd:UnionDefaultGraph");
    if (flag_value(wanted->call, "allow-remote")) bytes_printf(out, " ; sd:feature sd:BasicFederatedQuery");
    bytes_printf(out, " } WHERE {}");
}

void description_answer(request *self) {
    static const char name[] = "the service description";
    self->is_dry_run = true;
    if (!work_prepare(self, JOB_QUERY, name, strlen(name)) || !work_pass_base(self, self->options) ||
        !work_begin(self))
        return;
    bytes query = {0};
    put_query(self, &query);
    answer_query(self, &query);
}
