#include "base/control.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/system.h"

phd_status phd_stop_check(const phd_stop *stop) {
    if (!stop) return PHD_OK;
    if (stop->cancelled) return phd_fail(PHD_ERR_CANCELLED, "cancelled");
    if (stop->deadline && phd_clock() > stop->deadline)
        return phd_fail(PHD_ERR_TIMEOUT, "the query ran past its timeout");
    return PHD_OK;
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
