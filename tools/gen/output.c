#include "output.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char buffer[1 << 16];
static size_t used;

void gen_text_add_number(gen_text *text, uint32_t number) {
    size_t digits = 1;
    for (uint32_t rest = number; rest >= 10; rest /= 10) digits++;
    text->size += digits;
    for (size_t i = 1; i <= digits; i++, number /= 10)
        text->bytes[text->size - i] = (char)('0' + number % 10);
}

void gen_flush(void) {
    for (size_t done = 0; done < used;) {
        const ssize_t written = write(STDOUT_FILENO, buffer + done, used - done);
        if (written < 0 && errno == EINTR) continue;
        if (written < 0 && errno == EPIPE) exit(EXIT_SUCCESS); /* the reader has all it wants */
        if (written < 0) {
            perror("phd-gen: could not write the output");
            exit(EXIT_FAILURE);
        }
        done += (size_t)written;
    }
    used = 0;
}

void gen_write(const char *bytes, size_t size) {
    if (size > sizeof buffer - used) gen_flush();
    memcpy(buffer + used, bytes, size);
    used += size;
}
