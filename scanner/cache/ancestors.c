#include "scanner/cache/ancestors.h"

enum { WARNINGS_MAX = 20 };

/* Waiting mends neither a bad signature nor an exclusion, and the client itself waits for a
 * resolver that is down. */
static bool may_be_temporary(const struct answer *failure)
{
    enum reason reason = failure->failure.reason;
    return reason != REASON_DNSSEC_BOGUS && reason != REASON_EXCLUDED && reason != REASON_NETWORK;
}

static struct failing_ancestor *slot_of(struct ancestors *ancestors, const struct store_key *key)
{
    return &ancestors->failing[key->hash % COUNT_OF(ancestors->failing)];
}

static void warn(struct ancestors *ancestors, struct span name, const struct answer *failure,
                 bool is_retried)
{
    if (ancestors->warnings++ >= WARNINGS_MAX)
        return;
    struct buffer text = {0};
    if (ancestors->perspective)
        buffer_printf(&text, "at perspective %s, ", ancestors->perspective);
    answer_explain_failure(failure, name, &text);
    if (is_retried)
        buffer_printf(&text,
                      "; many rows wait on it, so it is tried for up to %g s (--outage-wait)",
                      seconds_of(ancestors->wait));
    else
        buffer_printf(&text,
                      "; every name below %.*s fails with it, unless it has records of its own",
                      SPAN_ARG(name));
    log_warn(ancestors->logger, "%.*s%s", SPAN_ARG(buffer_span(&text)),
             ancestors->warnings == WARNINGS_MAX ? " (no more such warnings follow)" : "");
    buffer_free(&text);
}

enum ancestor_step ancestors_review(struct ancestors *ancestors, const struct store_key *key,
                                    const struct answer *answer, size_t rows, usec waited)
{
    ancestors->any_failed |= answer->failed;
    if (!ancestors->any_failed)
        return ANCESTOR_DELIVER;
    struct failing_ancestor *known = slot_of(ancestors, key);
    if (known->hash == key->hash && !answer->failed)
        *known = (struct failing_ancestor){0};
    if (!answer->failed || answer->failure.reason == REASON_EXCLUDED)
        return ANCESTOR_DELIVER;
    bool is_retried = may_be_temporary(answer) && waited < ancestors->wait;
    if (known->hash != key->hash || known->rows < MANY_ROWS) {
        /* An ancestor that few rows need must not evict one that many need. */
        if (rows >= MANY_ROWS || (rows > 0 && known->rows < MANY_ROWS))
            *known =
                (struct failing_ancestor){.hash = key->hash,
                                          .rows = rows < MANY_ROWS ? (uint16_t)rows : MANY_ROWS,
                                          .state = ANCESTOR_FAILED};
        if (rows < MANY_ROWS)
            return rows > 0 && is_retried && waited < ANCESTOR_PAUSE ? ANCESTOR_HOLD
                                                                     : ANCESTOR_DELIVER;
    }
    if (known->state == ANCESTOR_GIVEN_UP)
        return ANCESTOR_DELIVER;
    if (!is_retried || known->state == ANCESTOR_FAILED)
        warn(ancestors, key->name, answer, is_retried);
    known->state = is_retried ? ANCESTOR_RETRYING : ANCESTOR_GIVEN_UP;
    return is_retried ? ANCESTOR_ASK_AGAIN : ANCESTOR_DELIVER;
}

bool ancestors_count_row(struct ancestors *ancestors, const struct store_key *key,
                         const struct answer *failure)
{
    struct failing_ancestor *known = slot_of(ancestors, key);
    if (known->rows == MANY_ROWS || !may_be_temporary(failure))
        return false;
    if (known->hash != key->hash)
        *known = (struct failing_ancestor){.hash = key->hash};
    return ++known->rows == MANY_ROWS;
}
