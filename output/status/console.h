/* Standard error: messages, and on a terminal a status line that stays below them.
 * Any thread may call these. No control byte in an argument gets through. */
#pragma once

#include "output/file/file.h"
#include "parsers/base/log.h"

struct console {
    struct logger logger;
    bool terminal;
    bool quiet;
    bool shares_terminal; /* The results go to the terminal too, so show no status line. */
    bool status_shown;
};

struct console console_make(void);

/* A note is hidden by -q. Warnings and errors are not. */
#define console_note(console, ...) log_note(&(console)->logger, __VA_ARGS__)
#define console_warn(console, ...) log_warn(&(console)->logger, __VA_ARGS__)
#define console_error(console, ...) log_printf(&(console)->logger, LOG_LEVEL_ERROR, __VA_ARGS__)

/* Shows the warnings that `file`, which may be NULL, has not given yet. */
void console_warn_of_file(struct console *console, struct file *file);

/* Replaces the terminal's status line, cut to the terminal's width. "" removes it. */
void console_status(struct console *console, const char *line);
