/* Compares two sorted scans, name by name, and writes the changes. */
#include "output/diff/diff.h"

#include "output/results/merger.h"

enum { WRITE_STEP = 64 * 1024 };

static const char *const change_names[CHANGE_COUNT] = {
    [CHANGE_CHANGED] = "changed", [CHANGE_FAILED] = "failed",   [CHANGE_RECOVERED] = "recovered",
    [CHANGE_ADDED] = "added",     [CHANGE_REMOVED] = "removed", [CHANGE_EXCLUDED] = "excluded",
};

static bool answers_differ(const struct result *old, const struct result *new)
{
    /* A scan without --issuer has no decisions, which says nothing about the name. */
    bool both_decided = old->decision.size > 0 && new->decision.size > 0;
    return !span_equal(old->records, new->records) || !span_equal(old->policy, new->policy) ||
           (both_decided && !span_equal(old->decision, new->decision));
}

/* One of the two may be NULL. */
static enum change change_between(const struct result *old, const struct result *new)
{
    if (!old || !new)
        return old ? CHANGE_REMOVED : CHANGE_ADDED;
    if (result_is_excluded(new))
        return result_is_excluded(old) ? CHANGE_NONE : CHANGE_EXCLUDED;
    if (result_is_failure(old))
        return result_is_failure(new) ? CHANGE_NONE : CHANGE_RECOVERED;
    if (result_is_failure(new))
        return CHANGE_FAILED;
    return answers_differ(old, new) ? CHANGE_CHANGED : CHANGE_NONE;
}

/* Words are escaped like any text here, because they come from a file. */
static struct value text_or_none(struct span text)
{
    return value_of(text.size > 0 ? VALUE_TEXT : VALUE_NONE, text);
}

/* After a failure the records are not known, which is not the same as an empty list. */
static struct value records_of(const struct result *result)
{
    return result_is_failure(result) ? NO_VALUE : value_of(VALUE_CAA, result->records);
}

/* A side that is NULL has no values. Add fields at the end. */
static void write_row(struct table *table, const struct result *old, const struct result *new,
                      enum change change, struct buffer *out)
{
    static const struct result absent;
    old = old ? old : &absent;
    new = new ? new : &absent;
    const struct result *either = old != &absent ? old : new;
    const struct field fields[] = {
        {"name", ALWAYS, text_or_none(either->name)},
        {"request", ALWAYS, text_or_none(either->request)},
        {"change", ALWAYS, value_of(VALUE_WORD, span_of(change_names[change]))},
        {"old_policy", ALWAYS, text_or_none(old->policy)},
        {"new_policy", ALWAYS, text_or_none(new->policy)},
        {"old_decision", ALWAYS, text_or_none(old->decision)},
        {"new_decision", ALWAYS, text_or_none(new->decision)},
        {"old_records", ALWAYS, records_of(old)},
        {"new_records", ALWAYS, records_of(new)},
        {"old_reason", ALWAYS, text_or_none(old->reason)},
        {"new_reason", ALWAYS, text_or_none(new->reason)},
        {"old_owner", ALWAYS, text_or_none(old->owner)},
        {"new_owner", ALWAYS, text_or_none(new->owner)},
        {"old_rcode", ALWAYS, text_or_none(old->rcode)},
        {"new_rcode", ALWAYS, text_or_none(new->rcode)},
    };
    table_write_fields(table, fields, COUNT_OF(fields), NULL, out);
}

bool diff_write(struct row_store *old_rows, struct row_store *new_rows, const struct format *format,
                struct file *file, uint64_t counts[CHANGE_COUNT], struct fault *fault)
{
    struct table table = {.format = format, .for_terminal = file_is_terminal(file)};
    struct merger *old = merger_create(row_store_next, old_rows, 1, fault);
    struct merger *new = merger_create(row_store_next, new_rows, 1, fault);
    struct buffer out = {0};
    struct span between = SPAN_NONE;
    write_row(&table, NULL, NULL, CHANGE_NONE, NULL);
    table_begin(&table, &out);

    const struct merged_result *next_old = merger_next(old), *next_new = merger_next(new);
    while ((next_old || next_new) && !fault->kind) {
        int order = !next_old   ? 1
                    : !next_new ? -1
                                : result_compare(&next_old->result, &next_new->result);
        const struct result *before = order <= 0 ? &next_old->result : NULL;
        const struct result *after = order >= 0 ? &next_new->result : NULL;
        enum change change = change_between(before, after);
        counts[change]++;
        if (change != CHANGE_NONE) {
            buffer_put(&out, between);
            write_row(&table, before, after, change, &out);
            between = format->between;
        }
        if (out.size >= WRITE_STEP && file_write(file, buffer_span(&out), fault))
            out.size = 0;
        next_old = before ? merger_next(old) : next_old;
        next_new = after ? merger_next(new) : next_new;
    }

    buffer_put(&out, format->closing);
    bool written = !fault->kind && file_write(file, buffer_span(&out), fault);
    buffer_free(&out);
    table_free(&table);
    merger_destroy(old);
    merger_destroy(new);
    return written;
}
