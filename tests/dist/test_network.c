/* The same cases run on an in-process network and, in a copy of this program under mpirun, on MPI. */
#include <semaphore.h>
#include <signal.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"
#include "dist/transport/letter.h"
#include "dist/transport/waiting.h"
#include "support/shell.h"

enum { RANKS = 4 };
typedef enum { ECHO, FAIL, END, RELAY, BLOCK, UNBLOCK, INFLATE, LIMIT_MEMORY, LINGER } request_type;

static phd_network *network;
static sem_t gate;

static phd_call *start(uint32_t rank, request_type type, uint64_t argument) {
    phd_buf request = {0};
    phd_buf_u64(&request, argument);
    phd_call *call;
    assert_ok(phd_call_start(network, rank, type, &request, PHD_CALL_THREADED, &call));
    return call;
}

static phd_status ask(uint32_t rank, request_type type, uint64_t argument, phd_buf *reply) {
    phd_buf request = {0};
    phd_buf_u64(&request, argument);
    phd_call *call;
    PHD_TRY(phd_call_start(network, rank, type, &request, PHD_CALL_DIRECT, &call));
    return phd_call_finish(call, NULL, reply);
}

static phd_status fail_in_full(void) {
    phd_error_set(PHD_ERR_SYNTAX, "q.rq:1:5: 100%% wrong");
    phd_error_set_hint("Try again.");
    phd_error_set_excerpt("ASK ?", 5, 4);
    return PHD_ERR_SYNTAX;
}

static phd_status handle(void *context, uint32_t type, phd_wire *request, phd_buf *reply) {
    memset((char *)request->at + request->left, 0xff, PHD_REQUEST_PADDING);
    if (type == ECHO) {
        phd_buf_put(reply, request->at, request->left);
        return PHD_OK;
    }
    const uint64_t argument = phd_wire_u64(request);
    switch (type) {
    case FAIL: phd_buf_text(reply, "dropped"); return fail_in_full();
    case END: phd_buf_text(reply, "last page"); return PHD_DONE;
    case RELAY: return ask(argument % RANKS, argument ? RELAY : FAIL, argument - 1, reply);
    case BLOCK: sem_wait(&gate); break;
    case UNBLOCK: sem_post(&gate); break;
    case INFLATE:
        if (phd_buf_room(reply, argument)) memset(reply->data, 1, reply->size = argument);
        break;
    case LIMIT_MEMORY: phd_memory_set_limit(argument); break;
    case LINGER: usleep(50000); return ask(argument, INFLATE, 3 * PHD_MIB, reply);
    default: abort();
    }
    return PHD_OK;
}

static phd_status echo(uint32_t rank, size_t size, phd_call_mode mode) {
    char *sent = malloc(size + 1);
    if (!sent) abort();
    for (size_t i = 0; i < size; i++) sent[i] = (char)(i % 251 + size);
    phd_buf request = {0}, reply = {0};
    phd_buf_put(&request, sent, size);
    phd_call *call;
    phd_status status = phd_call_start(network, rank, ECHO, &request, mode, &call);
    if (status == PHD_OK) status = phd_call_finish(call, NULL, &reply);
    if (request.data ||
        (status == PHD_OK && (reply.size != size || (size && memcmp(reply.data, sent, size) != 0))))
        status = phd_fail(PHD_ERR_DAMAGED, "%zu bytes came back changed", size);
    phd_buf_free(&reply);
    free(sent);
    return status;
}

static void bodies_of_every_size_arrive_whole(void **state) {
    static const size_t sizes[] = {0,
                                   1,
                                   119,
                                   120,
                                   PHD_SHORT_BODY,
                                   PHD_SHORT_BODY + 1,
                                   70000,
                                   PHD_BODY_PIECE,
                                   PHD_BODY_PIECE + 1,
                                   3 * PHD_BODY_PIECE - 1};
    for (size_t i = 0; i < PHD_COUNT_OF(sizes); i++) {
        for (uint32_t rank = 0; rank < 2; rank++) {
            assert_ok(echo(rank, sizes[i], PHD_CALL_DIRECT));
            assert_ok(echo(rank, sizes[i], PHD_CALL_THREADED));
        }
    }
}

static void errors_travel_whole_through_nested_calls(void **state) {
    phd_buf reply = {0};
    assert_int_equal(ask(1, RELAY, 30, &reply), PHD_ERR_SYNTAX);
    assert_string_equal(phd_error_message(), "q.rq:1:5: 100% wrong");
    assert_string_equal(phd_error_hint(), "Try again.");
    assert_string_equal(phd_error_excerpt(), "ASK ?\n    ^");
    assert_int_equal(reply.size, 0);

    assert_int_equal(ask(1, END, 0, &reply), PHD_DONE);
    assert_string_equal(phd_buf_terminated(&reply), "last page");
    phd_buf_free(&reply);
}

static void a_failure_waits_for_finish(void **state) {
    phd_buf request = {0};
    phd_call *call;
    phd_error_set(PHD_ERR_IO, "the caller's own");
    assert_ok(phd_call_start(network, 0, FAIL, &request, PHD_CALL_DIRECT, &call));
    assert_true(phd_call_is_ready(call));
    assert_string_equal(phd_error_message(), "the caller's own");
    assert_int_equal(phd_call_finish(call, NULL, NULL), PHD_ERR_SYNTAX);
}

static void blocked_handlers_hold_nobody_up(void **state) {
    enum { BLOCKED = 40 };
    phd_call *calls[BLOCKED + 2] = {0};
    for (size_t i = 0; i < BLOCKED; i++) calls[i] = start(1, BLOCK, 0);
    calls[BLOCKED + 1] = start(1, ECHO, 0);
    size_t ready;
    assert_ok(phd_call_wait_any(calls, PHD_COUNT_OF(calls), NULL, &ready));
    assert_int_equal(ready, BLOCKED + 1);

    for (size_t i = 0; i < BLOCKED; i++) assert_ok(ask(1, UNBLOCK, 0, NULL));
    size_t finished = 0;
    for (; phd_call_wait_any(calls, PHD_COUNT_OF(calls), NULL, &ready) == PHD_OK; finished++) {
        assert_ok(phd_call_finish(calls[ready], NULL, NULL));
        calls[ready] = NULL;
    }
    assert_int_equal(finished, BLOCKED + 1);
}

static void a_stop_abandons_the_call(void **state) {
    phd_stop late = {.deadline = phd_clock() + PHD_MILLISECOND}, cancelled = {.cancelled = true};
    assert_int_equal(phd_call_finish(start(2, BLOCK, 0), &late, NULL), PHD_ERR_TIMEOUT);
    assert_int_equal(phd_call_finish(start(2, BLOCK, 0), &cancelled, NULL), PHD_ERR_CANCELLED);
    assert_ok(ask(2, UNBLOCK, 0, NULL));
    assert_ok(ask(2, UNBLOCK, 0, NULL));
}

static void calls_that_cannot_be_sent_fail(void **state) {
    assert_int_equal(ask(RANKS, ECHO, 0, NULL), PHD_ERR_PEER);
    assert_false(phd_network_fail_nth(network, 2));
    assert_ok(ask(1, ECHO, 0, NULL));
    assert_int_equal(ask(1, ECHO, 0, NULL), PHD_ERR_PEER);
    assert_ok(ask(1, ECHO, 0, NULL));

    phd_buf failed = {.failed = true};
    phd_call *call;
    assert_int_equal(phd_call_start(network, 1, ECHO, &failed, PHD_CALL_DIRECT, &call), PHD_ERR_MEMORY);
    assert_null(call);
}

static void *chatter(void *seed) {
    for (int i = 0; i < 100; i++) {
        const size_t size = test_below(seed, 8) ? test_below(seed, 6000) : test_below(seed, 300000);
        if (echo(test_below(seed, RANKS), size, test_below(seed, 2)) != PHD_OK) return seed;
    }
    return NULL;
}

static void many_threads_get_their_own_replies(void **state) {
    pthread_t threads[6];
    uint64_t seeds[] = {1, 2, 3, 4, 5, 6};
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) pthread_create(&threads[i], NULL, chatter, &seeds[i]);
    size_t failures = 0;
    for (size_t i = 0; i < PHD_COUNT_OF(threads); i++) {
        void *failed;
        pthread_join(threads[i], &failed);
        failures += failed != NULL;
    }
    assert_int_equal(failures, 0);
}

static void each_allocation_may_fail(void **state) {
    for (size_t size = 100; size < PHD_MIB; size *= 100) {
        for (uint64_t nth = 1;; nth++) {
            phd_memory_fail_nth(nth);
            const phd_status status = echo(3, size, PHD_CALL_THREADED);
            const bool fired = !phd_memory_fail_nth(0);
            assert_int_equal(status, fired ? PHD_ERR_MEMORY : PHD_OK);
            if (!fired) break;
        }
    }
}

static void a_body_that_finds_no_memory_fails_its_call(void **state) {
    assert_ok(ask(3, LIMIT_MEMORY, 2 * PHD_MIB, NULL));
    assert_int_equal(echo(3, 3 * PHD_MIB, PHD_CALL_THREADED), PHD_ERR_MEMORY);
    assert_ok(ask(3, LIMIT_MEMORY, SIZE_MAX, NULL));

    phd_memory_set_limit(2 * PHD_MIB);
    assert_int_equal(ask(3, INFLATE, 3 * PHD_MIB, NULL), PHD_ERR_MEMORY);
    assert_string_equal(phd_error_message(), "out of memory");
    phd_memory_set_limit(SIZE_MAX);
    assert_ok(echo(3, 3 * PHD_MIB, PHD_CALL_THREADED));
}

static void a_rank_with_no_memory_at_all_still_answers(void **state) {
    phd_call *calls[100];
    if (!phd_network_is_mpi(network)) return;
    (void)ask(3, LIMIT_MEMORY, 0, NULL);
    for (size_t i = 0; i < PHD_COUNT_OF(calls); i++) {
        phd_buf request = {0};
        if (phd_buf_room(&request, i * 1000)) memset(request.data, 0, request.size = i * 1000);
        assert_ok(phd_call_start(network, 3, ECHO, &request, PHD_CALL_THREADED, &calls[i]));
    }
    for (size_t i = 0; i < PHD_COUNT_OF(calls); i++)
        assert_int_equal(phd_call_finish(calls[i], NULL, NULL), PHD_ERR_MEMORY);
    assert_ok(ask(3, LIMIT_MEMORY, SIZE_MAX, NULL)); /* a request of one word gets through */
    assert_ok(echo(3, 1000, PHD_CALL_THREADED));
}

/* Closing must wait for these, and for the calls that they make. */
static void leave_calls_running(void) {
    phd_call_abandon(start(1, LINGER, 2));
    phd_call_abandon(start(2, LINGER, 0));
}

static int run_cases(const char *name) {
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(bodies_of_every_size_arrive_whole),
        cmocka_unit_test(errors_travel_whole_through_nested_calls),
        cmocka_unit_test(a_failure_waits_for_finish),
        cmocka_unit_test(each_allocation_may_fail),
        cmocka_unit_test(blocked_handlers_hold_nobody_up),
        cmocka_unit_test(a_stop_abandons_the_call),
        cmocka_unit_test(calls_that_cannot_be_sent_fail),
        cmocka_unit_test(many_threads_get_their_own_replies),
        cmocka_unit_test(a_body_that_finds_no_memory_fails_its_call),
        cmocka_unit_test(a_rank_with_no_memory_at_all_still_answers),
    };
    const int failures = cmocka_run_group_tests_name(name, cases, NULL, NULL);
    leave_calls_running();
    return failures;
}

static int be_rank(const char *role) {
    assert_ok(phd_network_mpi(&network));
    const uint32_t rank = phd_network_rank(network);
    int failures = 0;
    if (strcmp(role, "cases") == 0) {
        if (rank == 1) usleep(50000); /* so that a request comes before the handler */
        phd_network_attach(network, rank, handle, NULL);
        if (rank == 0) failures = run_cases("mpi");
        phd_network_serve(network);
    } else if (strcmp(role, "deserted") == 0 && rank == 0) {
        const phd_status status = ask(1, ECHO, 0, NULL);
        printf("%s\n", status == PHD_ERR_PEER ? phd_error_message() : "?");
    } else if (strcmp(role, "facts") == 0) {
        printf("%u cores, %u here, pml %s\n", phd_core_count(), phd_network_host_processes(network),
               getenv("OMPI_MCA_pml"));
    } else if (strcmp(role, "stay") == 0) {
        printf("%d\n", getpid());
        fflush(stdout);
        pause();
    }
    phd_network_close(network);
    return failures || phd_memory_used() != 0;
}

static void the_cases_hold_over_shared_memory(void **state) {
    shell_expect(0, "$MPIRUN -n %d $SELF cases", RANKS);
}

static void the_cases_hold_over_tcp(void **state) {
    shell_expect(0, "$MPIRUN --mca btl self,tcp --mca btl_tcp_if_include lo -n %d $SELF cases", RANKS);
}

/* Only between hosts do ranks wait on sockets. */
static void the_cases_hold_between_hosts(void **state) {
    if (shell_run("((EUID == 0)) && unshare --net --mount --uts ip link add name probe type bridge").status !=
        0)
        skip();
    shell_expect(
        0,
        "cluster=%s; hosts() { %s/scripts/netns-cluster \"$1\" $cluster \"${@:2}\"; }; hosts up %d && "
        "trap 'hosts down' EXIT && hosts run host0 mpirun --allow-run-as-root --hostfile $cluster/hosts -n "
        "%d "
        "$SELF cases",
        test_path("hosts"), PHD_SOURCE_DIR, RANKS, RANKS);
}

static void a_rank_that_closes_early_refuses_calls(void **state) {
    assert_string_equal(shell_expect(0, "$MPIRUN -n 2 $SELF deserted").out, "rank 1 is not serving\n");
}

static void defaults_give_way_to_the_user(void **state) {
    char unbound[64];
    snprintf(unbound, sizeof unbound, "%u cores, 1 here, pml ob1\n", phd_core_count());
    assert_string_equal(shell_expect(0, "$MPIRUN -n 1 $SELF facts").out, unbound);
    assert_string_equal(shell_expect(0, "$MPIRUN --bind-to hwthread --mca pml ob1,v -n 1 $SELF facts").out,
                        "1 cores, 1 here, pml ob1,v\n");
}

static void a_rank_dies_with_mpirun(void **state) {
    /* Left to Open MPI, the rank would notice after a second and leave by itself; stopped, it cannot. */
    shell_expect(
        0,
        "export TMPDIR=%s; mkdir $TMPDIR; coproc { exec $MPIRUN -n 1 $SELF stay; }; "
        "read -r rank <&$COPROC; kill -STOP $rank; kill -KILL $COPROC_PID; "
        "for i in {1..200}; do grep -qs '^State:.[^Z]' /proc/$rank/status || exit 0; sleep 0.05; done; "
        "kill -KILL $rank; exit 1",
        test_path("session"));
}

static void malformed_heads_are_refused(void **state) {
    static const struct {
        phd_label label;
        size_t body;
        bool valid;
    } cases[] = {
        {{.kind = PHD_LETTER_REPLY}, 5, true},          {{.apart = 9000, .tag = 1}, 0, true},
        {{.apart = 9000, .tag = 1}, 5, false},          {{.apart = 9000, .tag = PHD_HEAD_TAG}, 0, false},
        {{.apart = 9000, .tag = UINT32_MAX}, 0, false}, {{.apart = UINT64_MAX, .tag = 1}, 0, false},
        {{.kind = PHD_LETTER_CLOSE + 1}, 0, false},     {{.status = UINT32_MAX}, 0, false},
    };
    char head[64] = {0};
    phd_label label;
    size_t body;
    for (size_t i = 0; i < PHD_COUNT_OF(cases); i++) {
        memcpy(head + cases[i].body, &cases[i].label, sizeof label);
        assert_int_equal(phd_head_read(head, cases[i].body + sizeof label, &label, &body), cases[i].valid);
    }
    assert_false(phd_head_read(head, sizeof label - 1, &label, &body));

    phd_buf error = {0};
    phd_buf_string(&error, "a message, but no hint");
    const phd_outcome outcome = phd_outcome_unpack(&error, PHD_ERR_IO);
    assert_int_equal(outcome.status, PHD_ERR_PEER);
    phd_free(outcome.error);
}

static bool task_blocks_signals;

static void note_signal_mask(phd_task *task) {
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    task_blocks_signals = sigismember(&mask, SIGINT) && !sigismember(&mask, SIGBUS);
    sem_wait(&gate);
}

static void idle_threads_retire(void **state) {
    phd_pool pool;
    phd_task task = {.run = note_signal_mask};
    phd_pool_init(&pool, PHD_MILLISECOND);
    for (int round = 0; round < 2; round++) {
        assert_ok(phd_pool_run(&pool, &task));
        assert_int_equal(phd_pool_threads(&pool), 1);
        sem_post(&gate);
        for (int i = 0; i < 10000 && phd_pool_threads(&pool); i++) usleep(1000);
        assert_int_equal(phd_pool_threads(&pool), 0);
    }
    phd_pool_close(&pool);
    assert_true(task_blocks_signals);
}

static void direct_calls_start_no_thread(void **state) {
    assert_ok(phd_network_local(2, &network));
    phd_network_attach(network, 1, handle, NULL);
    assert_ok(echo(1, 10, PHD_CALL_DIRECT));
    assert_int_equal(echo(0, 10, PHD_CALL_DIRECT), PHD_ERR_PEER);
    assert_int_equal(phd_pool_threads(&network->pool), 0);
    phd_network_close(network);
    assert_int_equal(phd_memory_used(), 0);
}

int main(int argc, char **argv) {
    sem_init(&gate, 0, 0);
    if (argc > 1) return be_rank(argv[1]);

    assert_ok(phd_network_local(RANKS, &network));
    for (uint32_t rank = 0; rank < RANKS; rank++) phd_network_attach(network, rank, handle, NULL);
    const int failures = run_cases("in-process");
    phd_network_close(network);

    const struct CMUnitTest tests[] = {
        cmocka_unit_test(direct_calls_start_no_thread),
        cmocka_unit_test(idle_threads_retire),
        cmocka_unit_test(malformed_heads_are_refused),
        cmocka_unit_test(the_cases_hold_over_shared_memory),
        cmocka_unit_test(the_cases_hold_over_tcp),
        cmocka_unit_test(the_cases_hold_between_hosts),
        cmocka_unit_test(a_rank_that_closes_early_refuses_calls),
        cmocka_unit_test(defaults_give_way_to_the_user),
        cmocka_unit_test(a_rank_dies_with_mpirun),
    };
    return failures + cmocka_run_group_tests(tests, NULL, NULL);
}
