/* Ctrl-C, SIGTERM and SIGHUP ask the work to stop. If it has not two seconds later, another one ends the
 * process, which is safe: a write is either committed or leaves no trace. */
#pragma once

#include <phdstore.h>

/* A closed pipe and a file size limit then give errors that can be reported. */
void signals_ignore_failed_writes(void);
/* From here on, the signals cancel every call that is given these options. */
phd_status signals_catch(phd_options *options);
/* The signal that asked to stop, or 0. */
int signals_pending(void);
/* Forgets a Ctrl-C, so that a prompt can go on. */
void signals_forget_interrupt(void);
