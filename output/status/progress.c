#include "output/status/progress.h"

#include <math.h>
#include <sys/stat.h>

#include "output/format/text.h"

#define TERMINAL_INTERVAL 0.25
#define LOG_INTERVAL 10.0
#define LONG_LOG_INTERVAL 60.0 /* After the first minute. */

/* The summary names an operator if names waited for it for this share of the job's time, or if it
 * has this share of the errors. The minimums keep small jobs quiet. */
#define PACE_SHARE 0.5
#define PACE_SECONDS_MIN 2.0
#define ERROR_SHARE 0.2
enum { ERRORS_MIN = 10 };

struct progress progress_begin(struct console *console, const struct stats *stats)
{
    double now = stats->seconds;
    return (struct progress){.console = console,
                             .stats = stats,
                             .begun_at = now,
                             .rows_before = stats->rows,
                             .updated_at = now,
                             .shown_at = now};
}

bool progress_due(const struct progress *progress)
{
    return !progress->console->quiet &&
           !(progress->console->terminal && progress->console->shares_terminal) &&
           progress->stats->seconds - progress->updated_at >= TERMINAL_INTERVAL;
}

static void put_duration(struct buffer *out, double seconds)
{
    unsigned long whole = (unsigned long)(seconds + 0.5);
    if (seconds < 10)
        buffer_printf(out, "%.1f s", seconds);
    else if (whole < 120)
        buffer_printf(out, "%lu s", whole);
    else if (whole < 3600)
        buffer_printf(out, "%lu min %lu s", whole / 60, whole % 60);
    else
        buffer_printf(out, "%lu h %lu min", whole / 3600, whole / 60 % 60);
}

void progress_update(struct progress *progress, uint64_t rows, double rows_left)
{
    double now = progress->updated_at = progress->stats->seconds;
    double log_interval = now > LONG_LOG_INTERVAL ? LONG_LOG_INTERVAL : LOG_INTERVAL;
    forecast_update(&progress->forecast, now - progress->begun_at, rows - progress->rows_before);
    if (!progress->console->terminal && now - progress->shown_at < log_interval)
        return;
    progress->shown_at = now;

    struct buffer line = {0};
    text_put_count(&line, rows, "row");
    if (rows_left >= 0)
        buffer_printf(&line, " (%.0f%%)",
                      floor(100 * (double)rows / fmax(1, (double)rows + rows_left)));
    buffer_printf(&line, ", %s rows/s, ", count_text((uint64_t)progress->forecast.short_rate).text);
    text_put_count(&line, stats_errors(progress->stats), "error");
    double seconds_left = forecast_seconds(&progress->forecast, rows_left);
    if (seconds_left >= 0.1) { /* The last rows are slow, so a shorter forecast would be wrong. */
        buffer_put_string(&line, ", ");
        put_duration(&line, seconds_left);
        buffer_put_string(&line, " left");
    }
    buffer_put_char(&line, '\0');
    if (progress->console->terminal)
        console_status(progress->console, line.data);
    else
        console_note(progress->console, "%s", line.data);
    buffer_free(&line);
}

static void show_counts(struct console *console, const char *title, const struct vocabulary *words,
                        const uint64_t *counts)
{
    struct buffer line = {0};
    for (size_t i = 0; i < words->count; i++)
        if (counts[i] > 0 && words->names[i].data)
            buffer_printf(&line, "%s%s %s", line.size ? ", " : "", count_text(counts[i]).text,
                          words->names[i].data);
    if (line.size > 0)
        console_note(console, "  %-9s %.*s", title, SPAN_ARG(buffer_span(&line)));
    buffer_free(&line);
}

static void show_operator(struct console *console, const struct stats *stats,
                          const struct operator_stats *one)
{
    uint64_t errors = stats_errors(stats);
    if (one->failures >= ERRORS_MIN && errors >= ERRORS_MIN &&
        (double)one->failures >= ERROR_SHARE * (double)errors)
        console_note(console,
                     "  operator  %s holds many of the errors: %s look-ups failed at its servers",
                     one->name, count_text(one->failures).text);
    size_t slower = 0; /* Name at most the two operators with the longest waits. */
    for (const struct operator_stats *other = stats->dns.operators;
         other < stats->dns.operators + stats->dns.operator_count; other++)
        slower += other->seconds_waited > one->seconds_waited ||
                  (other->seconds_waited == one->seconds_waited && other < one);
    if (slower >= 2 || one->seconds_waited < fmax(PACE_SECONDS_MIN, PACE_SHARE * stats->seconds))
        return;
    struct buffer line = {0};
    put_duration(&line, one->seconds_waited);
    if (one->limit > 0)
        buffer_printf(&line, ", at %s queries/s", count_text((uint64_t)ceil(one->limit)).text);
    console_note(console, "  operator  %s set the pace: names waited for it for %.*s", one->name,
                 SPAN_ARG(buffer_span(&line)));
    buffer_free(&line);
}

void progress_summarise(struct console *console, const struct stats *stats)
{
    struct resolver_stats total = stats_total(stats);
    struct buffer line = {0};
    text_put_count(&line, stats->rows, "row");
    buffer_put_string(&line, " in ");
    put_duration(&line, stats->seconds);
    if (stats->seconds >= 0.1)
        buffer_printf(&line, " (%s rows/s)",
                      count_text((uint64_t)((double)stats->rows / stats->seconds)).text);
    buffer_put_string(&line, ", ");
    text_put_count(&line, total.queries, "query");
    buffer_put_string(&line, ", ");
    text_put_count(&line, total.retries, "retry");
    if (stats->dns.packets > 0) {
        buffer_put_string(&line, ", ");
        text_put_count(&line, stats->dns.packets, "packet");
    }
    console_note(console, "%.*s", SPAN_ARG(buffer_span(&line)));
    buffer_free(&line);

    uint64_t errors[REASON_COUNT] = {0};
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        errors[reason] = reason_policy(reason) == POLICY_ERROR ? stats->reasons[reason] : 0;
    show_counts(console, "policy", &policy_words, stats->policies);
    show_counts(console, "decision", &decision_words, stats->decisions);
    show_counts(console, "errors", &reason_words, errors);
    show_counts(console, "mail", &mail_words, stats->mail);
    show_counts(console, "smimea", &status_words, stats->statuses);
    for (size_t i = 0; i < stats->dns.operator_count; i++)
        show_operator(console, stats, &stats->dns.operators[i]);
}

struct meter meter_make(struct console *console)
{
    return (struct meter){.console = console, .shown_at = clock_now()};
}

void meter_begin(struct meter *meter, const char *stage, uint64_t total)
{
    if (meter)
        *meter = (struct meter){
            .console = meter->console, .stage = stage, .total = total, .shown_at = meter->shown_at};
}

static void on_bytes(void *meter, struct span bytes)
{
    ((struct meter *)meter)->bytes += bytes.size;
}

static void on_notice(void *meter, bool warning, const char *message)
{
    log_printf(&((struct meter *)meter)->console->logger,
               warning ? LOG_LEVEL_WARNING : LOG_LEVEL_NOTE, "%s", message);
}

struct source_host meter_begin_reading(struct meter *meter, const char *const *paths, size_t count)
{
    uint64_t size = 0;
    bool known = true;
    for (size_t i = 0; i < count && known; i++) {
        struct stat file;
        known = strcmp(paths[i], "-") != 0 && stat(paths[i], &file) == 0 && S_ISREG(file.st_mode);
        size = known ? size + (uint64_t)file.st_size : 0;
    }
    meter_begin(meter, "reading", size);
    return (struct source_host){.context = meter, .on_bytes = on_bytes, .notice = on_notice};
}

void meter_show(struct meter *meter)
{
    struct console *console = meter->console;
    if (console->quiet || !console->terminal || console->shares_terminal ||
        seconds_of(clock_now() - meter->shown_at) < TERMINAL_INTERVAL)
        return;
    meter->shown_at = clock_now();

    uint64_t done = meter->bytes > 0 ? meter->bytes : meter->rows;
    struct buffer line = {0};
    buffer_printf(&line, "%s: ", meter->stage);
    text_put_count(&line, meter->rows, "row");
    if (meter->total > 0 && done <= meter->total)
        buffer_printf(&line, " (%.0f%%)", 100 * (double)done / (double)meter->total);
    buffer_put_char(&line, '\0');
    console_status(console, line.data);
    buffer_free(&line);
}

void meter_end(struct meter *meter)
{
    console_status(meter->console, "");
}
