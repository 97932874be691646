#include "dist/transport/mpi_settings.h"

#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/error.h"

enum { LONGEST_NAME = 128 };

static bool is_in_users_file(const char *name) {
    const char *home = getenv("HOME");
    char text[PATH_MAX];
    snprintf(text, sizeof text, "%s/.openmpi/mca-params.conf", home ? home : "");
    FILE *file = fopen(text, "re");
    if (!file) return false;
    bool found = false;
    while (!found && fgets(text, sizeof text, file)) {
        const char *key = text + strspn(text, " \t");
        found = strcspn(key, " \t=") == strlen(name) && strncmp(key, name, strlen(name)) == 0;
    }
    fclose(file);
    return found;
}

static bool is_set(const char *name) {
    char variable[LONGEST_NAME];
    snprintf(variable, sizeof variable, "OMPI_MCA_%s", name);
    return getenv(variable) || is_in_users_file(name);
}

void phd_mpi_default(const char *name, const char *value) {
    char variable[LONGEST_NAME];
    snprintf(variable, sizeof variable, "OMPI_MCA_%s", name);
    if (!is_set(name)) (void)setenv(variable, value, 0);
}

void phd_mpi_common_defaults(void) {
    /* Speed only: probing for fabrics, displays and GPUs is half of MPI's start-up time. */
    phd_mpi_default("pml", "ob1");
    (void)setenv("HWLOC_COMPONENTS", "-gl,-opencl", 0);
}

/* By default mpirun ties a rank, with all its threads, to one core or socket. */
static void undo_default_binding(void) {
    static const char *const choices[] = {
        "hwloc_base_binding_policy", "hwloc_base_cpu_set",        "hwloc_base_cpu_list",     "orte_rankfile",
        "rmaps_rank_file_path",      "rmaps_base_mapping_policy", "rmaps_base_cpus_per_proc"};
    if (!getenv("OMPI_MCA_orte_bound_at_launch")) return;
    for (size_t i = 0; i < PHD_COUNT_OF(choices); i++)
        if (is_set(choices[i])) return;
    cpu_set_t cores;
    if (sched_getaffinity(getppid(), sizeof cores, &cores) == 0)
        (void)sched_setaffinity(0, sizeof cores, &cores);
}

void phd_mpi_prepare_rank(void) {
    /* Otherwise a rank outlives a killed mpirun, and keeps the store's locks. */
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL);
    undo_default_binding();
    phd_mpi_common_defaults();
    /* The carrier never blocks in MPI, and itself chooses between yielding and sleeping. A yield inside each
     * poll would cost it a time slice whenever a computation shares its core. */
    phd_mpi_default("mpi_yield_when_idle", "0");
}

uint32_t phd_mpi_host_processes(void) {
    const char *text = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const unsigned long count = text ? strtoul(text, NULL, 10) : 0;
    return count > 0 && count <= UINT32_MAX ? (uint32_t)count : 1;
}
