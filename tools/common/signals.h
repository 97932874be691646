/* Ctrl-C, SIGTERM and SIGHUP ask the work to stop. If it has not two seconds later, another one ends the
 * process, which is safe: a write is either committed or leaves no trace. */
#pragma once

#include <phdstore.h>

/* A closed pipe and a file size limit then give errors that can be reported. */
void signals_ignore_failed_writes(void);
void signals_catch(void);
/* The store to interrupt, or NULL. */
void signals_aim(phd_store *store);
/* The signal that asked to stop, or 0. Look before each call: an interrupt does not reach later ones. */
int signals_pending(void);
/* Forgets a Ctrl-C, so that a prompt can go on. */
void signals_forget_interrupt(void);
