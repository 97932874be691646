/* The distributed semi-join (paper, Algorithm 1): a worker sends its distinct join keys straight to the
 * workers that may hold matches, and gets the matching triples back in pages.
 *
 * PROBE       the access, the largest page, a count of keys, their columns
 * PROBE_MORE  a ticket, and whether to go on or to drop it
 * reply       a ticket for more (0 at the end), a count of matches, their key numbers, the wanted columns
 *
 * One key may match millions of triples, so the holder parks an unfinished probe in its session. */
#pragma once

#include "dist/session.h"

phd_status phd_session_open_probe(phd_source *source, const phd_access *access, phd_reach reach,
                                  phd_probe **probe);
void phd_parked_probes_free(phd_parked_probe *parked);

phd_session_handler phd_on_probe, phd_on_probe_more;
