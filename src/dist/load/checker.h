/* Reading the files of a load on one thread, with no store. */
#pragma once

#include "dist/load/ledger.h"

/* As phd_dealer_run. A `chunk_size` of 0 is the usual. */
phd_status phd_checker_run(const phd_input_options *reading, phd_parser_choice parser, size_t chunk_size,
                           phd_ledger *ledger);
