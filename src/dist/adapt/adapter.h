/* Adapting to the workload (paper, sections 4 and 5), as the rest of the master sees it. Safe for any number
 * of threads. A "pattern" here is one connected part of a basic graph pattern: its triples are joined through
 * variables or constants at their subjects and objects. */
#pragma once

#include "dist/commit.h"
#include "dist/session.h"
#include "query/plan/cover.h"

typedef struct phd_adapter phd_adapter;

/* Reads nothing yet. */
phd_status phd_adapter_new(phd_master *master, phd_adapter **adapter);
/* Saves the query counts; before the master is closed. */
void phd_adapter_free(phd_adapter *adapter);

/* Looks in the query index of the session's epoch; PHD_DONE if it does not serve the pattern. */
phd_status phd_adapter_cover(phd_adapter *adapter, const phd_session *session,
                             const phd_triple_pattern *triples, uint32_t count, phd_cover *cover);
/* What a finished session's joins lost to traffic, in bytes: each call counts as the bytes that take as long.
 */
uint64_t phd_adapter_weigh_traffic(const phd_session *session);
/* Counts one run of a pattern: as a hit on the replicas that serve it, or towards its template, or not at all
 * if it needs no communication or cannot be redistributed. Counts are hints, so it cannot fail. */
void phd_adapter_observe(phd_adapter *adapter, const phd_session *session, const phd_triple_pattern *triples,
                         uint32_t count, uint64_t traffic);
/* Carries out the redistributions that are due; cheap when none is. It skips them if the store is read-only
 * or another writer holds or wants the lock. It also saves counts that have waited for that. */
phd_status phd_adapter_run(phd_adapter *adapter, const phd_stop *stop, const phd_listener *listener,
                           bool *redistributed);

/* Appends the core vertex and the redistribution tree, drawn: the one that serves the pattern, or else the
 * one that would. Changes nothing. `query` gives variable names and prefixes. */
phd_status phd_adapter_explain(phd_adapter *adapter, phd_session *session, const phd_parsed_query *query,
                               const phd_triple_pattern *triples, uint32_t count, phd_buf *out);
/* Appends the redistributed patterns: drawn as trees, or as a JSON list. */
phd_status phd_adapter_describe(phd_adapter *adapter, const phd_session *session, bool json, phd_buf *out);
/* Appends, as a JSON list, the templates with the most runs that replicas did not serve. */
phd_status phd_adapter_describe_warming(phd_adapter *adapter, const phd_session *session, phd_buf *out);

/* Adds the write's staged quads to the main index, or removes them, and keeps the replicas true.
 * `changed` counts those that were really new, or really there. */
phd_status phd_adapter_apply(phd_adapter *adapter, phd_write *write, phd_change change, uint64_t *changed);
/* Before a write commits: evicts if its changes of data, taken together, have passed max-replication. */
phd_status phd_adapter_settle(phd_adapter *adapter, phd_write *write);
/* Within a write that has changed the settings: evicts until max-replication holds again. */
phd_status phd_adapter_after_settings(phd_adapter *adapter, phd_write *write);
/* Drops all replicas and query counts, in a write of its own. */
phd_status phd_adapter_evict(phd_adapter *adapter, const phd_lock_options *options);
/* Within an enlisted write to a copy of the adapter's store, whose main index is committed: gives it the
 * replicas of the `original` epoch, less those that max-replication no longer allows. */
phd_status phd_adapter_rebuild(phd_adapter *adapter, const phd_epoch *original, phd_write *write,
                               const phd_listener *listener);
/* Saves the query counts in another master's folder, if it can. */
void phd_adapter_copy_counts(phd_adapter *adapter, const phd_epoch *epoch, const char *folder);
/* Recomputes every replica module from the main index and compares. */
phd_status phd_adapter_check(phd_adapter *adapter, phd_session *session);

phd_write_handler phd_on_replicate, phd_on_follow;
phd_session_handler phd_on_check_replicas;
