#include "storage/dictionary/block_file.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system.h"

enum { LINK_SIZE = sizeof(uint64_t) };

void phd_block_file_close(phd_block_file *file) {
    if (file->map) {
        munmap(file->map, file->map_size);
        close(file->descriptor);
    }
    phd_free(file->chains);
    *file = (phd_block_file){0};
}

size_t phd_block_file_open(phd_block_file *file, const phd_env *env, size_t budget) {
    if (phd_temporary_file(phd_env_folder(env), &file->descriptor) != PHD_OK) return 0;
    file->map_size = phd_env_mapping_allowance(env);
    file->chain_count = 1;
    while (2 * file->chain_count <= PHD_MIN(budget / LINK_SIZE, file->map_size / sizeof(phd_term_block)))
        file->chain_count *= 2;
    file->chains = phd_zalloc(file->chain_count, LINK_SIZE);
    void *map =
        file->chains ? mmap(NULL, file->map_size, PROT_READ, MAP_SHARED, file->descriptor, 0) : MAP_FAILED;
    if (map == MAP_FAILED) {
        close(file->descriptor);
        phd_block_file_close(file);
        return 0;
    }
    file->map = map;
    return file->chain_count * LINK_SIZE;
}

static uint64_t *chain_of(const phd_block_file *file, uint64_t number) {
    return &file->chains[phd_term_page(number) & (file->chain_count - 1)];
}

static const phd_term_block *block_at(const phd_block_file *file, uint64_t link) {
    return link ? (const void *)(file->map + link) : NULL;
}

void phd_block_file_put(phd_block_file *file, const phd_cached *block) {
    const size_t link = file->size + LINK_SIZE;
    if (link + block->size > file->map_size) return;
    uint64_t *chain = chain_of(file, phd_term_block_in(block)->layout.first);
    static const char name[] = "a temporary file of terms";
    /* A link of 0 is a hole, which reads the same. */
    if (phd_write_at(file->descriptor, block->bytes, block->size, link, name) != PHD_OK ||
        (*chain && phd_write_at(file->descriptor, chain, LINK_SIZE, file->size, name) != PHD_OK)) {
        file->size = file->map_size;
        return;
    }
    *chain = link;
    file->size = link + block->size + -block->size % LINK_SIZE;
}

const phd_term_block *phd_block_file_guess(const phd_block_file *file, uint64_t number) {
    return file->map ? block_at(file, *chain_of(file, number)) : NULL;
}

const phd_term_block *phd_block_file_get(const phd_block_file *file, uint64_t number) {
    const phd_term_block *block = phd_block_file_guess(file, number);
    while (block && !phd_term_layout_has(&block->layout, number))
        block = block_at(file, ((const uint64_t *)(const void *)block)[-1]);
    return block;
}
