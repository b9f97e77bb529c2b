/* Standard error: messages, and on a terminal a status line that stays below them.
 * Any thread may call these. No control byte in an argument gets through. */
#pragma once

#include "output/file/file.h"

struct console {
    bool terminal;
    bool quiet;
    bool shares_terminal; /* With the results, which a status line would garble. */
    bool status_shown;
};

struct console console_make(void);

/* A note is hidden by -q. Warnings and errors are not. */
void console_note(struct console *console, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void console_warn(struct console *console, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void console_error(struct console *console, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Shows the warnings that `file`, which may be NULL, has not given yet. */
void console_warn_of_file(struct console *console, struct file *file);

/* Replaces the terminal's status line, cut to the terminal's width. "" removes it. */
void console_status(struct console *console, const char *line);
