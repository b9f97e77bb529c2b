/* The interface through which any module sends messages to the user. */
#pragma once

enum log_level { LOG_LEVEL_NOTE, LOG_LEVEL_WARNING, LOG_LEVEL_ERROR };

struct logger {
    /* Gets one sentence, which may quote untrusted text. NULL discards every message. */
    void (*write)(struct logger *logger, enum log_level level, const char *message);
};

void log_printf(struct logger *logger, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#define log_note(logger, ...) log_printf(logger, LOG_LEVEL_NOTE, __VA_ARGS__)
#define log_warn(logger, ...) log_printf(logger, LOG_LEVEL_WARNING, __VA_ARGS__)
