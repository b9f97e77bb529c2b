#include "output/diff/diff.h"

#include "output/results/merger.h"

enum { WRITE_STEP = 64 * 1024 };

static const char *const change_names[CHANGE_COUNT] = {
    [CHANGE_CHANGED] = "changed", [CHANGE_FAILED] = "failed",   [CHANGE_RECOVERED] = "recovered",
    [CHANGE_ADDED] = "added",     [CHANGE_REMOVED] = "removed", [CHANGE_EXCLUDED] = "excluded",
};

/* In the order of the columns, where each old field has its new one next to it. Add at the end. */
enum diff_field {
    DIFF_NAME,
    DIFF_REQUEST,
    DIFF_CHANGE,
    DIFF_POLICY,
    DIFF_DECISION = DIFF_POLICY + 2,
    DIFF_RECORDS = DIFF_DECISION + 2,
    DIFF_REASON = DIFF_RECORDS + 2,
    DIFF_OWNER = DIFF_REASON + 2,
    DIFF_RCODE = DIFF_OWNER + 2,
    DIFF_FIELD_COUNT = DIFF_RCODE + 2,
};

// clang-format off
static const char *const field_names[DIFF_FIELD_COUNT] = {
    [DIFF_NAME] = "name",
    [DIFF_REQUEST] = "request",
    [DIFF_CHANGE] = "change",
    [DIFF_POLICY] = "old_policy", "new_policy",
    [DIFF_DECISION] = "old_decision", "new_decision",
    [DIFF_RECORDS] = "old_records", "new_records",
    [DIFF_REASON] = "old_reason", "new_reason",
    [DIFF_OWNER] = "old_owner", "new_owner",
    [DIFF_RCODE] = "old_rcode", "new_rcode",
};
// clang-format on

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

/* Even a word is a stranger's text here, since it comes from a file. */
static struct value text_or_none(struct span text)
{
    return value_of(text.size > 0 ? VALUE_TEXT : VALUE_NONE, text);
}

/* Fills the old fields, or the new ones if `values` is shifted by one. */
static void describe_side(const struct result *result, struct value *values)
{
    if (!result)
        return;
    values[DIFF_POLICY] = text_or_none(result->policy);
    values[DIFF_DECISION] = text_or_none(result->decision);
    /* After a failure the records are not known, which is not the same as an empty list. */
    values[DIFF_RECORDS] =
        value_of(result_is_failure(result) ? VALUE_NONE : VALUE_CAA, result->records);
    values[DIFF_REASON] = text_or_none(result->reason);
    values[DIFF_OWNER] = text_or_none(result->owner);
    values[DIFF_RCODE] = text_or_none(result->rcode);
}

static void write_row(struct table *table, const struct result *old, const struct result *new,
                      enum change change, struct buffer *out)
{
    const struct result *either = old ? old : new;
    struct value values[DIFF_FIELD_COUNT] = {
        [DIFF_NAME] = text_or_none(either->name),
        [DIFF_REQUEST] = text_or_none(either->request),
        [DIFF_CHANGE] = value_of(VALUE_WORD, span_of(change_names[change])),
    };
    describe_side(old, values);
    describe_side(new, values + 1);
    table_write(table, values, NULL, out);
}

bool diff_write(struct row_store *old_rows, struct row_store *new_rows, const struct format *format,
                struct file *file, uint64_t counts[CHANGE_COUNT], struct fault *fault)
{
    struct table table = {.format = format,
                          .fields = {field_names, DIFF_FIELD_COUNT},
                          .for_terminal = file_is_terminal(file)};
    struct merger *old = merger_create(row_store_next, old_rows, fault);
    struct merger *new = merger_create(row_store_next, new_rows, fault);
    struct buffer out = {0};
    struct span between = SPAN_NONE;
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
