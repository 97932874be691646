/* Which servers hold a store. Each locks a slot of the file master/servers and writes its address there, so
 * its mark dies with it. The first slot is for the one server that takes writes. */
#pragma once

#include <stdbool.h>

/* The ranks of a job whose mpirun was killed live on for a second, with their locks and their port. */
#define PREDECESSOR_SECONDS 1.5

/* Marks the store until `claim` is closed; that is -1 if a read-only server could leave no mark. Gives an
 * exit status. */
int served_claim(const char *store, const char *authority, bool read_only, int *claim);
bool served_is_held(const char *store);
/* Before a change of data: refuses it if a server takes the store's writes, and says to run `command` with
 * that server's URL and `arguments`. Gives an exit status. */
int served_check_write(const char *store, const char *command, const char *arguments);
/* Before any other change: names the server, if there is one. */
void served_mention(const char *store);
