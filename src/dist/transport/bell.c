#include "dist/transport/bell.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/futex.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "dist/transport/waiting.h"

static phd_bell *own_bell(phd_bells *bells) {
    return bells->shared ? &bells->shared[bells->rank] : &bells->alone;
}

/* Containers that share /dev/shm are still different hosts to MPI, with a slower path than the bell's. */
static uint32_t host_number(void) {
    struct utsname host = {0};
    uint32_t number = 0;
    (void)uname(&host);
    for (const char *at = host.nodename; *at; at++) number = number * 31 + (uint8_t)*at;
    return number;
}

void phd_bells_open(phd_bells *bells, uint64_t job, uint32_t ranks, uint32_t rank) {
    *bells = (phd_bells){.ranks = ranks, .rank = rank};
    snprintf(bells->name, sizeof bells->name, "/phdstore-%016" PRIx64 "-%08" PRIx32, job, host_number());
    const int descriptor = shm_open(bells->name, O_RDWR | O_CREAT, 0600);
    if (descriptor < 0) return;
    const size_t size = ranks * sizeof(phd_bell);
    struct stat facts;
    /* Allocating now turns a full /dev/shm into a failure here, and not a SIGBUS later. */
    if (fstat(descriptor, &facts) == 0 && facts.st_uid == geteuid() &&
        posix_fallocate(descriptor, 0, (off_t)size) == 0) {
        void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
        if (memory != MAP_FAILED) bells->shared = memory;
    }
    close(descriptor);
    own_bell(bells)->present = true;
}

bool phd_bells_seal(const phd_bells *bells) {
    (void)shm_unlink(bells->name);
    for (uint32_t rank = 0; rank < bells->ranks; rank++)
        if (!bells->shared || !bells->shared[rank].present) return false;
    return true;
}

void phd_bells_close(phd_bells *bells) {
    if (bells->shared) munmap(bells->shared, bells->ranks * sizeof(phd_bell));
    bells->shared = NULL;
}

void phd_bells_ring(phd_bells *bells, uint32_t rank) {
    if (!bells->shared && rank != bells->rank) return;
    phd_bell *bell = bells->shared ? &bells->shared[rank] : &bells->alone;
    bell->rings++;
    if (bell->asleep) (void)syscall(SYS_futex, &bell->rings, FUTEX_WAKE, 1, NULL, NULL, 0);
}

uint32_t phd_bells_count(phd_bells *bells) {
    return own_bell(bells)->rings;
}

void phd_bells_sleep(phd_bells *bells, uint32_t count, uint64_t nanoseconds) {
    phd_bell *bell = own_bell(bells);
    const struct timespec span = {(time_t)(nanoseconds / PHD_SECOND), (long)(nanoseconds % PHD_SECOND)};
    bell->asleep = true;
    (void)syscall(SYS_futex, &bell->rings, FUTEX_WAIT, count, &span, NULL, 0);
    bell->asleep = false;
}
