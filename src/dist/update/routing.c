#include "dist/update/routing.h"

#include "base/memory.h"
#include "dist/holders.h"

enum { PREDICATE, SUBJECT, OBJECT, GRAPH, TRIPLE_WIDTH = GRAPH, ADDITIONS_SHARE = 8 };

static void find_homes(const phd_master *master, const phd_quad *quads, size_t count, uint32_t *homes) {
    for (size_t i = 0; i < count; i++)
        homes[i] = phd_quad_home(&quads[i], master->placement, master->workers);
}

phd_status phd_route_removals(const phd_write *write, phd_stager *stager, const phd_quad *quads,
                              size_t count) {
    if (write->master->placement == PHD_PLACE_LOCAL) return phd_stager_add_to_all(stager, quads, count);
    uint32_t homes[PHD_ROUTE_BATCH];
    find_homes(write->master, quads, count, homes);
    return phd_stager_add(stager, quads, homes, count);
}

phd_status phd_additions_new(const phd_write *write, phd_sorter **additions) {
    return phd_sorter_new(PHD_POSITIONS, phd_memory_limit() / ADDITIONS_SHARE,
                          phd_env_folder(write->master->env), write->stop, additions);
}

phd_status phd_additions_keep(phd_sorter *additions, const phd_quad *quads, size_t count) {
    const phd_id *first = quads->at;
    const uint64_t *const columns[] = {
        [PREDICATE] = first + PHD_P, first + PHD_S, first + PHD_O, first + PHD_G};
    return count ? phd_sorter_add(additions, columns, PHD_POSITIONS, count) : PHD_OK;
}

typedef struct {
    phd_quad quads[PHD_ROUTE_BATCH];
    uint32_t homes[PHD_ROUTE_BATCH];
    phd_id triples[TRIPLE_WIDTH][PHD_ROUTE_BATCH];
    uint32_t holders[PHD_ROUTE_BATCH];
    uint32_t triple_of[PHD_ROUTE_BATCH]; /* by quad */
} batch;

/* Under `local`, a triple that is in some graph already stays where it is. */
static phd_status prefer_holders(const phd_holders *holders, batch *room, uint32_t count) {
    phd_tuples triples = {0, {room->triples[PREDICATE], room->triples[SUBJECT], room->triples[OBJECT]}};
    for (uint32_t i = 0; i < count; i++) {
        const phd_id *at = room->quads[i].at;
        if (i == 0 || memcmp(at, room->quads[i - 1].at, TRIPLE_WIDTH * sizeof *at) != 0) {
            room->triples[PREDICATE][triples.count] = at[PHD_P];
            room->triples[SUBJECT][triples.count] = at[PHD_S];
            room->triples[OBJECT][triples.count] = at[PHD_O];
            room->holders[triples.count++] = room->homes[i];
        }
        room->triple_of[i] = triples.count - 1;
    }
    PHD_TRY(phd_holders_find(holders, &triples, room->holders));
    for (uint32_t i = 0; i < count; i++) room->homes[i] = room->holders[room->triple_of[i]];
    return PHD_OK;
}

static phd_status drain(const phd_write *write, const phd_holders *holders, phd_stager *stager,
                        phd_sorter *additions, batch *room) {
    phd_tuples sorted;
    phd_status status;
    while ((status = phd_sorter_next(additions, &sorted)) == PHD_OK)
        for (uint32_t first = 0; first < sorted.count; first += PHD_ROUTE_BATCH) {
            const uint32_t count = PHD_MIN(sorted.count - first, (uint32_t)PHD_ROUTE_BATCH);
            for (uint32_t i = 0, row = first; i < count; i++, row++)
                room->quads[i] = (phd_quad){{sorted.at[SUBJECT][row], sorted.at[PREDICATE][row],
                                             sorted.at[OBJECT][row], sorted.at[GRAPH][row]}};
            find_homes(write->master, room->quads, count, room->homes);
            if (holders) PHD_TRY(prefer_holders(holders, room, count));
            PHD_TRY(phd_stager_add(stager, room->quads, room->homes, count));
        }
    return status == PHD_DONE ? phd_stager_flush(stager) : status;
}

static phd_status drain_to_holders(phd_write *write, phd_stager *stager, phd_sorter *additions, batch *room) {
    phd_session *session = NULL;
    PHD_TRY(phd_write_session(write, &session));
    phd_buf holds_any = {0};
    phd_buf_holds_any(&holds_any, session);
    phd_status status = phd_buf_status(&holds_any);
    if (status == PHD_OK)
        status = drain(write, &(phd_holders){session->network, session->id, holds_any.data}, stager,
                       additions, room);
    phd_buf_free(&holds_any);
    phd_session_close(session);
    return status;
}

phd_status phd_route_additions(phd_write *write, phd_stager *stager, phd_sorter *additions) {
    batch *room = phd_alloc(1, sizeof *room);
    if (!room) return phd_fail_memory();
    const phd_status status = write->master->placement == PHD_PLACE_LOCAL
                                  ? drain_to_holders(write, stager, additions, room)
                                  : drain(write, NULL, stager, additions, room);
    phd_free(room);
    return status;
}
