#include "parsers/format/axfr.h"

static bool starts_transfer(struct span comment)
{
    if (!span_starts_with(comment, SPAN("; <<>> DiG ")) || span_find(comment, SPAN("+onesoa")))
        return span_starts_with(comment, SPAN(";; AXFR for ")); /* kdig */
    for (struct span word; (word = text_take_word(&comment)).size > 0;)
        if (text_is_among(word, "axfr -taxfr"))
            return true;
    return false;
}

static bool is_transfer_error(struct span comment)
{
    static const char *const errors[] = {
        "; Transfer failed", ";; communications error",        ";; connection timed out",
        ";; Connection to ", ";; no servers could be reached", ";; ERROR: "};
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (span_starts_with(comment, span_of(errors[i])))
            return true;
    return false;
}

bool axfr_is_mentioned(struct span comment)
{
    return starts_transfer(comment) || is_transfer_error(comment);
}

void axfr_add_comment(struct axfr_log *log, struct span comment)
{
    log->begun += starts_transfer(comment);
    log->has_error |= is_transfer_error(comment);
    log->awaits_soa &= !axfr_is_mentioned(comment);
}

void axfr_add_soa(struct axfr_log *log)
{
    log->completed += log->awaits_soa;
    log->has_error &= !log->awaits_soa;
    log->awaits_soa = !log->awaits_soa;
}

bool axfr_is_complete(const struct axfr_log *log)
{
    return !log->has_error && log->completed >= log->begun;
}
