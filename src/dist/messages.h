/* Every kind of request. Its layout is documented beside its handler; dist/service.c lists the handlers. */
#pragma once

typedef enum {
    PHD_MSG_OPEN,
    PHD_MSG_CLOSE,
    PHD_MSG_ANNEX_OPEN,
    PHD_MSG_ANNEX_SEAL,
    PHD_MSG_ANNEX_CLOSE,

    /* These begin with the id of a session, as 8 bytes. */
    PHD_MSG_SESSION_BEGIN,
    PHD_MSG_SESSION_END,
    PHD_MSG_DISK_BYTES,
    PHD_MSG_INTERN,
    PHD_MSG_RESOLVE,
    PHD_MSG_PROBE,
    PHD_MSG_PROBE_MORE,
    PHD_MSG_GRAPHS,
    PHD_MSG_HOLDS,
    PHD_MSG_ESTIMATE,
    PHD_MSG_PREDICATES,
    PHD_MSG_PLAN,
    PHD_MSG_FETCH,
    PHD_MSG_COPY_BEGIN,
    PHD_MSG_COPY_STEP,
    PHD_MSG_COPY_IDS,
    PHD_MSG_CHECK,
    PHD_MSG_CHECK_REPLICAS,

    /* These begin with the id of a write, as 8 bytes. */
    PHD_MSG_WRITE_BEGIN,
    PHD_MSG_WRITE_PREPARE,
    PHD_MSG_WRITE_CANCEL,
    PHD_MSG_WRITE_END,
    PHD_MSG_WRITE_COMMITTED,
    PHD_MSG_STAGE,
    PHD_MSG_STAGE_GRAPHS,
    PHD_MSG_APPLY,
    PHD_MSG_APPLY_PROGRESS,
    PHD_MSG_DROP_MODULES,
    PHD_MSG_COPY_TERMS,
    PHD_MSG_LOAD_FIND,
    PHD_MSG_LOAD_BEGIN,
    PHD_MSG_LOAD_CHUNK,
    PHD_MSG_LOAD_TERMS,
    PHD_MSG_LOAD_CLAIMS,
    PHD_MSG_LOAD_ARBITRATE,
    PHD_MSG_LOAD_END,
    PHD_MSG_REPLICATE,
    PHD_MSG_FOLLOW,

    PHD_MSG_KINDS
} phd_message;
