/* A tree of losers picks the run with the least head. A run that keeps winning is copied in whole spans, up
 * to the head of the runner-up, so runs that hardly interleave cost little more than a copy. */
#include "storage/sort/merge.h"

#include "base/memory.h"

enum { HEAD_WORDS = PHD_SORT_MAX_WIDTH + 1, WINS_BEFORE_SPAN = 3 };

/* A tuple, padded with zeros. A run that has ended has all bits set, and so loses to any tuple. */
typedef struct {
    uint64_t words[HEAD_WORDS];
} head;

typedef struct {
    head head;
    uint32_t at; /* the head's place in the block */
    uint32_t count;
    uint64_t *block;
} source;

struct phd_run_merge {
    phd_pile *pile;
    uint32_t count;
    source *sources;
    phd_pile_reader *readers;
    uint64_t *blocks;
    source **tree; /* the winner, then the loser at each node; source i is the leaf count + i */
    head last;     /* the last tuple given */
    uint32_t wins; /* in a row, of the winner */
};

static inline unsigned __int128 word_pair(const head *tuple, size_t first) {
    return (unsigned __int128)tuple->words[first] << 64 | tuple->words[first + 1];
}

/* Without branches, since the outcome is a coin toss. */
static inline bool precedes(const head *a, const head *b) {
    bool below = word_pair(a, 4) < word_pair(b, 4);
    below = (word_pair(a, 2) < word_pair(b, 2)) | ((word_pair(a, 2) == word_pair(b, 2)) & below);
    return (word_pair(a, 0) < word_pair(b, 0)) | ((word_pair(a, 0) == word_pair(b, 0)) & below);
}

static inline bool same(const head *a, const head *b) {
    uint64_t difference = 0;
    for (size_t c = 0; c < HEAD_WORDS; c++) difference |= a->words[c] ^ b->words[c];
    return difference == 0;
}

static inline void read_tuple(const source *from, uint32_t at, uint32_t width, head *tuple) {
    for (size_t c = 0; c < width; c++) tuple->words[c] = from->block[c * PHD_PILE_BLOCK + at];
}

static inline phd_status advance(phd_run_merge *merge, source *run, uint32_t steps, uint32_t width) {
    run->at += steps;
    if (run->at == run->count) {
        run->at = 0;
        PHD_TRY(phd_pile_read(merge->pile, &merge->readers[run - merge->sources], run->block, &run->count));
        if (run->count == 0) {
            memset(&run->head, 0xff, sizeof run->head);
            return PHD_OK;
        }
    }
    read_tuple(run, run->at, width, &run->head);
    return PHD_OK;
}

static inline size_t parent_of(const phd_run_merge *merge, const source *leaf) {
    return (merge->count + (size_t)(leaf - merge->sources)) / 2;
}

static inline source *replay(const phd_run_merge *merge, source *winner) {
    for (size_t node = parent_of(merge, winner); node; node /= 2) {
        source *const pair[2] = {winner, merge->tree[node]};
        const bool beaten = precedes(&pair[1]->head, &winner->head);
        merge->tree[node] = pair[!beaten];
        winner = pair[beaten];
    }
    return winner;
}

static source *play_below(phd_run_merge *merge, size_t node) {
    if (node >= merge->count) return &merge->sources[node - merge->count];
    source *left = play_below(merge, 2 * node);
    source *right = play_below(merge, 2 * node + 1);
    const bool right_wins = precedes(&right->head, &left->head);
    merge->tree[node] = right_wins ? left : right;
    return right_wins ? right : left;
}

/* How many of the winner's next tuples, from 1 to `limit`, come before every other run's head. */
static uint32_t span_of(const phd_run_merge *merge, const source *winner, uint32_t limit, uint32_t width) {
    const head *rival = NULL;
    for (size_t node = parent_of(merge, winner); node; node /= 2)
        if (!rival || precedes(&merge->tree[node]->head, rival)) rival = &merge->tree[node]->head;
    head tuple = {0};
    read_tuple(winner, winner->at + limit - 1, width, &tuple);
    if (!rival || precedes(&tuple, rival)) return limit;
    uint32_t span = 1;
    for (uint32_t left = limit - 1; left > 1; left -= left / 2) {
        read_tuple(winner, winner->at + span + left / 2 - 1, width, &tuple);
        span += precedes(&tuple, rival) ? left / 2 : 0;
    }
    return span;
}

static inline __attribute__((always_inline)) phd_status fill(phd_run_merge *merge, phd_tuple_room *out,
                                                             uint32_t width) {
    source *winner = merge->tree[0];
    uint32_t count = 0;
    while (count < out->capacity && winner->count) {
        uint32_t steps = 1;
        if (merge->wins >= WINS_BEFORE_SPAN) { /* the last tuple was this run's, so its head is no repeat */
            steps = span_of(merge, winner, PHD_MIN(winner->count - winner->at, out->capacity - count), width);
            for (size_t c = 0; c < width; c++)
                memcpy(out->at[c] + count, winner->block + c * PHD_PILE_BLOCK + winner->at,
                       steps * sizeof(uint64_t));
            read_tuple(winner, winner->at + steps - 1, width, &merge->last);
            count += steps;
        } else {
            for (size_t c = 0; c < width; c++) out->at[c][count] = winner->head.words[c];
            count += !same(&winner->head, &merge->last);
            for (size_t c = 0; c < HEAD_WORDS; c++)
                merge->last.words[c] = c < width ? winner->head.words[c] : 0;
        }
        PHD_TRY(advance(merge, winner, steps, width));
        source *next = replay(merge, winner);
        merge->wins = next == winner ? merge->wins + 1 : 0;
        winner = next;
    }
    merge->tree[0] = winner;
    out->count = count;
    return PHD_OK;
}

phd_status phd_run_merge_next(phd_run_merge *merge, phd_tuple_room *out) {
    const uint32_t width = merge->pile->width;
    return width == 4 ? fill(merge, out, 4) : fill(merge, out, width); /* quads get a loop of their own */
}

size_t phd_run_merge_overhead(uint32_t width) {
    return sizeof(source) + sizeof(phd_pile_reader) + sizeof(source *) +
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
        merge->sources[i].block = merge->blocks + i * block_words;
        PHD_TRY(advance(merge, &merge->sources[i], 0, merge->pile->width));
    }
    merge->tree[0] = play_below(merge, 1);
    memset(&merge->last, 0xff, sizeof merge->last);
    return PHD_OK;
}

phd_status phd_run_merge_new(phd_pile *pile, phd_sorted_run *runs, uint32_t count, size_t read_size,
                             phd_run_merge **merge) {
    phd_run_merge *self = phd_alloc(1, sizeof *self);
    if (!self) return phd_fail_memory();
    *self = (phd_run_merge){.pile = pile, .count = count};
    const phd_status status = start(self, runs, read_size);
    if (status == PHD_OK)
        *merge = self;
    else
        phd_run_merge_free(self);
    return status;
}
