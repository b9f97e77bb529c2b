#include "output/trend/trend.h"

#include <math.h>
#include <stdlib.h>

/* Marks the days of a trend. A day is compared with the median of its neighbours. So one bad night
 * does not affect the marks of others, and a lasting change soon counts as usual. */
enum { NEIGHBOURS = 7 };

#define SMALLER_LIST 0.8   /* Of the usual number of names. */
#define MANY_FAILURES 0.1  /* A failed share that is always marked. */
#define MORE_FAILURES 0.02 /* The marked excess over the usual failed or excluded share. */
#define NAMES_CHANGED 0.01 /* Of the names of the day before. */

void trend_free(struct trend *trend)
{
    for (size_t i = 0; i < trend->count; i++)
        free(trend->days[i].source);
    free(trend->days);
}

static int compare_days(const void *a, const void *b)
{
    const struct day *x = a, *y = b;
    return x->number != y->number ? (x->number < y->number ? -1 : 1) : strcmp(x->source, y->source);
}

static int compare_reals(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double failed_share(const struct sample *sample, enum topic among)
{
    return (double)sample->among[among].failed / (double)sample->among[among].listed;
}

/* The neighbours are the days before, so a new report changes no mark. The first day has only
 * those after it. */
static unsigned compare_with_usual(const struct trend *trend, size_t index, size_t section,
                                   enum topic among)
{
    const struct sample *sample = &trend->days[index].samples[section];
    if (sample->among[among].listed == 0)
        return 0;
    double names[NEIGHBOURS], failures[NEIGHBOURS], excluded[NEIGHBOURS];
    size_t count = 0, others = index > 0 ? index : trend->count - 1;
    for (size_t step = 1; step <= others && count < NEIGHBOURS; step++) {
        const struct sample *other = &trend->days[index > 0 ? index - step : step].samples[section];
        if (other->among[among].listed > 0) {
            names[count] = (double)other->names;
            excluded[count] = (double)other->excluded / names[count];
            failures[count++] = failed_share(other, among);
        }
    }
    qsort(names, count, sizeof *names, compare_reals);
    qsort(failures, count, sizeof *failures, compare_reals);
    qsort(excluded, count, sizeof *excluded, compare_reals);

    double failed = failed_share(sample, among);
    bool failing = failed >= MANY_FAILURES ||
                   (count > 0 && failed > failures[(count - 1) / 2] + MORE_FAILURES);
    if (among != TOPIC_TAGS)
        return failing
                   ? 1U << (among == TOPIC_MAIL_TAGS ? MARK_MANY_MX_FAILURES : MARK_MANY_FAILURES)
                   : 0;
    bool smaller = count > 0 && (double)sample->names < SMALLER_LIST * names[count / 2];
    bool excluding = count > 0 && (double)sample->excluded / (double)sample->names >
                                      excluded[(count - 1) / 2] + MORE_FAILURES;
    return (smaller ? 1U << MARK_SMALLER_LIST : 0) | (failing ? 1U << MARK_MANY_FAILURES : 0) |
           (excluding ? 1U << MARK_MORE_EXCLUDED : 0);
}

/* Whether too many names were added, or too many removed. Without sketches, only the net change in
 * their number is known. */
static bool names_changed(const struct sample *before, const struct sample *sample)
{
    double net = fabs((double)sample->names - (double)before->names), most = net;
    if (before->has_sketch && sample->has_sketch)
        most = fmax(net, (sketch_difference(&before->sketch, &sample->sketch) + net) / 2);
    return most > NAMES_CHANGED * (double)before->names;
}

static void mark_section(struct trend *trend, size_t section)
{
    const struct sample *before = NULL;
    for (size_t i = 0; i < trend->count; i++) {
        struct sample *sample = &trend->days[i].samples[section];
        if (sample->names == 0)
            continue;
        for (enum topic among = 0; among <= TOPIC_MAIL_TAGS; among++)
            sample->marks |= compare_with_usual(trend, i, section, among);
        if (before && names_changed(before, sample))
            sample->marks |= 1U << MARK_NAMES_CHANGED;
        before = sample;
    }
}

bool trend_finish(struct trend *trend, struct fault *fault)
{
    if (trend->count > 1)
        qsort(trend->days, trend->count, sizeof *trend->days, compare_days);
    for (size_t i = 1; i < trend->count; i++) {
        const struct day *day = &trend->days[i];
        if (day[-1].number == day->number)
            return fault_usage(
                fault,
                "%s and %s are both reports of %s, and a trend has one for each day; "
                "leave one out, or make one report from the results of both",
                day[-1].source, day->source, day->date);
    }
    for (size_t section = 0; section < SECTION_ALL; section++)
        mark_section(trend, section);
    return true;
}

void trend_put_marks(unsigned marks, struct buffer *out)
{
    static const char *const words[MARK_COUNT] = {
        [MARK_MANY_FAILURES] = "many_failures",   [MARK_SMALLER_LIST] = "smaller_list",
        [MARK_MISSING_SHARDS] = "missing_shards", [MARK_MANY_MX_FAILURES] = "many_mx_failures",
        [MARK_MORE_EXCLUDED] = "more_excluded",   [MARK_NAMES_CHANGED] = "names_changed",
    };
    for (enum mark mark = 0; mark < MARK_COUNT; mark++)
        if (marks & 1U << mark)
            buffer_printf(out, "%s%s", words[mark], marks >> mark > 1 ? " " : "");
}
