#include "query/access_codec.h"

enum { FIRST_ONLY = 1, BY_OBJECT = 2, HAS_GRAPH_LIST = 4, HAS_BOUNDS = 8, FLAG_VALUES = 16 };

void phd_buf_access(phd_buf *out, const phd_access *access) {
    const bool has_bounds = phd_bounds_exist(access->bounds);
    phd_buf_varint(out, access->module);
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        phd_buf_varint(out, access->constant[position]);
    phd_buf_varint(out, access->key_count);
    for (uint32_t key = 0; key < access->key_count; key++) phd_buf_varint(out, access->key_position[key]);
    phd_buf_varint(out, access->wanted);
    phd_buf_varint(out, (access->first_only ? FIRST_ONLY : 0u) | (access->by_object ? BY_OBJECT : 0u) |
                            (access->has_graph_list ? HAS_GRAPH_LIST : 0u) | (has_bounds ? HAS_BOUNDS : 0u));
    if (has_bounds) {
        phd_buf_varint(out, access->bounds.least);
        phd_buf_varint(out, access->bounds.most);
    }
    phd_buf_varint(out, access->graph_mode);
    phd_buf_varint(out, access->graph_count);
    for (uint32_t i = 0; i < access->graph_count; i++) phd_buf_varint(out, access->graphs[i]);
}

phd_status phd_wire_access(phd_wire *wire, phd_arena *arena, phd_access *access) {
    *access = (phd_access){.module = phd_wire_below(wire, UINT32_MAX)};
    for (uint32_t position = 0; position < PHD_POSITIONS; position++)
        access->constant[position] = phd_wire_varint(wire);
    access->key_count = (uint8_t)phd_wire_below(wire, PHD_POSITIONS + 1);
    for (uint32_t key = 0; key < access->key_count; key++)
        access->key_position[key] = (uint8_t)phd_wire_below(wire, PHD_POSITIONS);
    access->wanted = (uint8_t)phd_wire_below(wire, 1u << PHD_POSITIONS);
    const uint32_t flags = phd_wire_below(wire, FLAG_VALUES);
    access->first_only = flags & FIRST_ONLY;
    access->by_object = flags & BY_OBJECT;
    access->has_graph_list = flags & HAS_GRAPH_LIST;
    if (flags & HAS_BOUNDS) {
        access->bounds.least = phd_wire_varint(wire);
        access->bounds.most = phd_wire_varint(wire);
    }
    access->graph_mode = (phd_graph_mode)phd_wire_below(wire, PHD_GRAPH_MODES);
    access->graph_count = phd_wire_count(wire, 1);
    if (access->graph_count == 0) return PHD_OK;
    phd_id *graphs = phd_arena_alloc(arena, access->graph_count, sizeof *graphs);
    if (!graphs) return phd_fail_memory();
    for (uint32_t i = 0; i < access->graph_count; i++) graphs[i] = phd_wire_varint(wire);
    access->graphs = graphs;
    return PHD_OK;
}
