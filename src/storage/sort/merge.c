/* A tree of losers picks the run with the least head. It plays with tokens: a head's squeezed key above the
 * number of its run, so that only a tie looks at the tuples. A run that keeps winning is copied in whole
 * spans, up to the head of the runner-up, so runs that hardly interleave cost little more than a copy. */
#include "storage/sort/merge.h"

#include "base/memory.h"

enum { WINS_BEFORE_SPAN = 3 };
#define RUN_MASK ((uint64_t)PHD_WIDEST_MERGE - 1)

/* A run's decoded block, from its head on. Column c of the head is head[c * PHD_PILE_BLOCK]. */
typedef struct {
    const uint64_t *head;
    const uint64_t *end; /* the same as `head` only once the run has ended */
} source;

struct phd_run_merge {
    phd_pile *pile;
    uint32_t width;
    uint32_t count;
    phd_squeeze squeeze;
    source *sources;
    phd_pile_reader *readers;
    uint64_t *blocks;
    uint64_t *tree; /* the winner, then the loser at each node; run i is the leaf count + i */
    uint32_t wins;  /* in a row, of the winner */
    bool repeat;    /* whether the winner's head is the last tuple given */
};

static inline uint64_t token_of(const phd_run_merge *merge, const uint64_t *tuple, size_t run) {
    uint64_t token = run;
    for (uint32_t f = 0; f < merge->squeeze.count; f++) {
        const phd_key_field field = merge->squeeze.fields[f];
        token |= phd_key_field_of(field, tuple[(size_t)field.column * PHD_PILE_BLOCK]);
    }
    return token;
}

static inline bool tuple_precedes(const uint64_t *a, const uint64_t *b, uint32_t width) {
    for (size_t at = 0; at < (size_t)width * PHD_PILE_BLOCK; at += PHD_PILE_BLOCK)
        if (a[at] != b[at]) return a[at] < b[at];
    return false;
}

static bool wins_tie(const phd_run_merge *merge, uint64_t token, uint64_t other) {
    const source *a = &merge->sources[token & RUN_MASK];
    const source *b = &merge->sources[other & RUN_MASK];
    return a->head != a->end && (b->head == b->end || tuple_precedes(a->head, b->head, merge->width));
}

static inline bool beats(const phd_run_merge *merge, uint64_t token, uint64_t other) {
    return __builtin_expect((token ^ other) > RUN_MASK, 1) ? token < other : wins_tie(merge, token, other);
}

static phd_status refill(phd_run_merge *merge, size_t run) {
    uint64_t *block = merge->blocks + run * merge->width * PHD_PILE_BLOCK;
    uint32_t count = 0;
    const phd_status status = phd_pile_read(merge->pile, &merge->readers[run], block, &count);
    merge->sources[run] = (source){block, block + count};
    return status;
}

static inline uint64_t head_token(const phd_run_merge *merge, size_t run) {
    const source *from = &merge->sources[run];
    return from->head == from->end ? ~RUN_MASK | run : token_of(merge, from->head, run);
}

static inline uint64_t replay(const phd_run_merge *merge, uint64_t winner) {
    uint64_t *tree = merge->tree;
    for (size_t node = (merge->count + (winner & RUN_MASK)) / 2; node; node /= 2) {
        const uint64_t other = tree[node];
        const uint64_t both = other ^ winner;
        winner = beats(merge, other, winner) ? other : winner;
        tree[node] = both ^ winner;
    }
    return winner;
}

static uint64_t play_below(phd_run_merge *merge, size_t node) {
    if (node >= merge->count) return head_token(merge, node - merge->count);
    const uint64_t left = play_below(merge, 2 * node);
    const uint64_t right = play_below(merge, 2 * node + 1);
    const bool right_wins = beats(merge, right, left);
    merge->tree[node] = right_wins ? left : right;
    return right_wins ? right : left;
}

/* How many of the winning run's next tuples, from 1 to `limit`, come before every other run's head. */
static size_t span_of(const phd_run_merge *merge, size_t run, size_t limit) {
    size_t node = (merge->count + run) / 2;
    if (node == 0) return limit;
    uint64_t second = merge->tree[node];
    while (node /= 2) second = beats(merge, merge->tree[node], second) ? merge->tree[node] : second;
    const source *rival = &merge->sources[second & RUN_MASK];
    const uint64_t *head = merge->sources[run].head;
    if (rival->head == rival->end || tuple_precedes(head + limit - 1, rival->head, merge->width))
        return limit;
    size_t span = 1;
    for (size_t left = limit - 1; left > 1; left -= left / 2)
        span += tuple_precedes(head + span + left / 2 - 1, rival->head, merge->width) ? left / 2 : 0;
    return span;
}

/* Whether the head of a run is the tuple at this place of `out`. */
static bool repeats(const phd_run_merge *merge, size_t run, const phd_tuple_room *out, size_t place) {
    const uint64_t *head = merge->sources[run].head;
    for (size_t c = 0; c < merge->width; c++)
        if (head[c * PHD_PILE_BLOCK] != out->at[c][place]) return false;
    return true;
}

phd_status phd_run_merge_next(phd_run_merge *merge, phd_tuple_room *out) {
    const size_t width = merge->width;
    uint64_t winner = merge->tree[0];
    size_t count = 0;
    while (count < out->capacity) {
        const size_t run = winner & RUN_MASK;
        source *from = &merge->sources[run];
        if (from->head == from->end) break;
        size_t steps = 1;
        if (merge->wins >= WINS_BEFORE_SPAN) { /* the last tuple was this run's, so its head is no repeat */
            steps = span_of(merge, run, PHD_MIN((size_t)(from->end - from->head), out->capacity - count));
            for (size_t c = 0; c < width; c++)
                memcpy(out->at[c] + count, from->head + c * PHD_PILE_BLOCK, steps * sizeof(uint64_t));
            winner = token_of(merge, from->head + steps - 1, run);
        } else {
            for (size_t c = 0; c < width; c++) out->at[c][count] = from->head[c * PHD_PILE_BLOCK];
        }
        const size_t last = count + steps - 1;
        count += merge->repeat ? 0 : steps;
        from->head += steps;
        if (from->head == from->end) PHD_TRY(refill(merge, run));
        const uint64_t next = replay(merge, head_token(merge, run));
        merge->repeat = (next ^ winner) <= RUN_MASK && (next & RUN_MASK) != run &&
                        repeats(merge, next & RUN_MASK, out, last);
        merge->wins = (next & RUN_MASK) == run ? merge->wins + 1 : 0;
        winner = next;
    }
    merge->tree[0] = winner;
    out->count = (uint32_t)count;
    return PHD_OK;
}

size_t phd_run_merge_overhead(uint32_t width) {
    return sizeof(source) + sizeof(phd_pile_reader) + sizeof(uint64_t) +
           (size_t)width * PHD_PILE_BLOCK * sizeof(uint64_t);
}

void phd_run_merge_free(phd_run_merge *merge) {
    if (!merge) return;
    for (uint32_t i = 0; merge->readers && i < merge->count; i++)
        phd_pile_reader_free(merge->pile, &merge->readers[i]);
    phd_free(merge->sources);
    phd_free(merge->readers);
    phd_free(merge->blocks);
    phd_free(merge->tree);
    phd_free(merge);
}

static phd_status start(phd_run_merge *merge, phd_sorted_run *runs, size_t read_size) {
    const size_t block_words = (size_t)merge->pile->width * PHD_PILE_BLOCK;
    merge->sources = phd_zalloc(merge->count, sizeof *merge->sources);
    merge->readers = phd_zalloc(merge->count, sizeof *merge->readers);
    merge->blocks = phd_alloc(merge->count * block_words, sizeof *merge->blocks);
    merge->tree = phd_alloc(merge->count, sizeof *merge->tree);
    if (!merge->sources || !merge->readers || !merge->blocks || !merge->tree) return phd_fail_memory();
    for (uint32_t i = 0; i < merge->count; i++) {
        merge->readers[i] = (phd_pile_reader){.run = runs[i], .read_size = read_size};
        runs[i] = (phd_sorted_run){0};
        PHD_TRY(refill(merge, i));
    }
    merge->squeeze = phd_squeeze_plan(merge->pile->varying, merge->width, 64 - phd_bit_length(RUN_MASK));
    merge->tree[0] = play_below(merge, 1);
    return PHD_OK;
}

phd_status phd_run_merge_new(phd_pile *pile, phd_sorted_run *runs, uint32_t count, size_t read_size,
                             phd_run_merge **merge) {
    phd_run_merge *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    *self = (phd_run_merge){.pile = pile, .width = pile->width, .count = count};
    const phd_status status = start(self, runs, read_size);
    if (status == PHD_OK)
        *merge = self;
    else
        phd_run_merge_free(self);
    return status;
}
