#include "output/status/console.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "output/format/text.h"

static void erase_status(struct console *console)
{
    if (console->status_shown)
        fputs("\r\033[K", stderr);
    console->status_shown = false;
}

static void show(struct logger *logger, enum log_level level, const char *message)
{
    struct console *console = (struct console *)logger;
    if (level == LOG_LEVEL_NOTE && console->quiet)
        return;
    struct buffer line = {0};
    buffer_printf(&line, "caascan: %s", level == LOG_LEVEL_WARNING ? "warning: " : "");
    text_put_printable(&line, span_of(message));
    buffer_put_char(&line, '\n');

    flockfile(stderr);
    erase_status(console);
    fwrite(line.data, 1, line.size, stderr);
    funlockfile(stderr);
    buffer_free(&line);
}

struct console console_make(void)
{
    const char *term = getenv("TERM");
    return (struct console){.logger.write = show,
                            .terminal = isatty(STDERR_FILENO) && !span_is(span_of(term), "dumb")};
}

void console_warn_of_file(struct console *console, struct file *file)
{
    for (const char *warning; (warning = file_next_warning(file));)
        console_warn(console, "%s", warning);
}

void console_status(struct console *console, const char *line)
{
    struct winsize window = {0};
    int width =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col : 80;
    flockfile(stderr);
    if (*line) {
        fprintf(stderr, "\r%.*s\033[K", width - 1, line);
        console->status_shown = true;
    } else {
        erase_status(console);
    }
    funlockfile(stderr);
}
