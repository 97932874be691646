#include "dist/calls.h"

#include "base/memory.h"
#include "base/system.h"

enum { TICK_NANOSECONDS = 100000000 };

phd_status phd_ask(phd_network *network, uint32_t worker, phd_message type, phd_buf *request,
                   phd_buf *reply) {
    phd_call *call;
    PHD_TRY(phd_call_start(network, phd_rank_of_worker(worker), type, request, PHD_CALL_DIRECT, &call));
    return phd_call_finish(call, NULL, reply);
}

typedef struct {
    phd_buf reply;
    bool answered;
} outcome;

typedef struct {
    const phd_round *round;
    uint32_t workers;
    phd_call **calls;
    outcome *outcomes;
    phd_status status;
    phd_error error;
} running_round;

static void note_failure(running_round *run, phd_status status) {
    if (status == PHD_OK) return;
    const bool first = run->status == PHD_OK;
    if (first || (run->status == PHD_ERR_CANCELLED && status != PHD_ERR_CANCELLED)) {
        run->status = status;
        phd_error_save(&run->error);
    }
    if (first && run->round->cancel) run->round->cancel(run->round->context);
}

static void start_calls(running_round *run) {
    const phd_round *round = run->round;
    for (uint32_t worker = 0; worker < run->workers && run->status == PHD_OK; worker++) {
        phd_buf request = {0};
        if (round->request) {
            phd_buf_put(&request, round->request->data, round->request->size);
            request.failed |= round->request->failed;
        } else if (!round->ask || !round->ask(round->context, worker, &request)) {
            phd_buf_free(&request);
            continue;
        }
        phd_call *call;
        const phd_status status = phd_call_start(round->network, phd_rank_of_worker(worker), round->type,
                                                 &request, round->mode, &call);
        if (status == PHD_OK) run->calls[worker] = call;
        note_failure(run, status);
    }
}

static phd_status wait_for_one(const running_round *run, size_t *ready) {
    const phd_round *round = run->round;
    const phd_stop *stop = run->status == PHD_OK ? round->stop : NULL;
    while (round->tick && run->status == PHD_OK) {
        const phd_stop pause = {.deadline = phd_clock() + TICK_NANOSECONDS};
        const phd_status status = phd_call_wait_any(run->calls, run->workers, &pause, ready);
        if (status != PHD_ERR_TIMEOUT) return status;
        PHD_TRY(phd_stop_check(stop ? stop : &(phd_stop){0}));
        round->tick(round->context);
    }
    return phd_call_wait_any(run->calls, run->workers, stop, ready);
}

static void finish_calls(running_round *run) {
    for (;;) {
        size_t ready;
        phd_status status = wait_for_one(run, &ready);
        if (status == PHD_DONE) return;
        if (status == PHD_OK) {
            status = phd_call_finish(run->calls[ready], NULL, &run->outcomes[ready].reply);
            run->calls[ready] = NULL;
            run->outcomes[ready].answered = true;
        }
        note_failure(run, status);
    }
}

static phd_status hear_replies(const running_round *run) {
    if (run->status != PHD_OK) {
        phd_error_restore(&run->error);
        return run->status;
    }
    for (uint32_t worker = 0; worker < run->workers && run->round->hear; worker++) {
        if (!run->outcomes[worker].answered) continue;
        phd_wire reply = phd_wire_over(&run->outcomes[worker].reply);
        PHD_TRY(run->round->hear(run->round->context, worker, &reply));
        PHD_TRY(phd_wire_end(&reply));
    }
    return PHD_OK;
}

phd_status phd_round_run(const phd_round *round) {
    running_round run; /* not zeroed: its error is large, and is written before it is read */
    run.round = round;
    run.status = PHD_OK;
    run.workers = phd_network_ranks(round->network) - 1;
    run.calls = phd_zalloc(run.workers, sizeof *run.calls);
    run.outcomes = phd_zalloc(run.workers, sizeof *run.outcomes);
    phd_status status = run.calls && run.outcomes ? PHD_OK : phd_fail_memory();
    if (status == PHD_OK) {
        start_calls(&run);
        finish_calls(&run);
        status = hear_replies(&run);
        for (uint32_t worker = 0; worker < run.workers; worker++) phd_buf_free(&run.outcomes[worker].reply);
    }
    phd_free(run.calls);
    phd_free(run.outcomes);
    return status;
}

void phd_tell_all(phd_network *network, phd_message type, uint64_t argument) {
    phd_error kept;
    phd_error_save(&kept);
    const bool was_overdrawing = phd_memory_overdraw(true);
    const phd_buf request = {.data = (char *)&argument, .size = sizeof argument};
    const phd_round round = {.network = network, .type = type, .mode = PHD_CALL_DIRECT, .request = &request};
    if (phd_round_run(&round) != PHD_OK) {
        for (uint32_t worker = 0; worker + 1 < phd_network_ranks(network); worker++) {
            phd_buf again = {0};
            phd_buf_u64(&again, argument);
            (void)phd_ask(network, worker, type, &again, NULL);
        }
    }
    phd_memory_overdraw(was_overdrawing);
    phd_error_restore(&kept);
}
