#include "base/control.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/system.h"

static _Thread_local const phd_stop *thread_stop;

static phd_status check_one(const phd_stop *stop) {
    if (!stop) return PHD_OK;
    if (phd_stop_is_cancelled(stop)) return phd_fail(PHD_ERR_CANCELLED, "cancelled");
    if (stop->deadline && phd_clock() > stop->deadline)
        return phd_fail(PHD_ERR_TIMEOUT, "the query ran past its timeout");
    return PHD_OK;
}

phd_status phd_stop_check(const phd_stop *stop) {
    PHD_TRY(check_one(stop));
    return stop && thread_stop != stop ? check_one(thread_stop) : PHD_OK;
}

const phd_stop *phd_stop_bind_thread(const phd_stop *stop) {
    const phd_stop *before = thread_stop;
    thread_stop = stop;
    return before;
}

void phd_notify(const phd_listener *listener, const char *format, ...) {
    if (!listener || !listener->notice) return;
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *at = message; *at; at++)
        if ((uint8_t)*at < ' ') *at = '?';
    listener->notice(listener->context, message);
}
