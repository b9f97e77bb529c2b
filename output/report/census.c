/* Counting takes two passes, each over sorted data, so that "distinct" needs no memory. The first
 * goes through the ledger a name at a time, and notes who published the records that it meets. The
 * second goes through those notes an owner at a time. */
#include "output/report/census.h"

#include <stdlib.h>

#include "output/report/scores.h"
#include "output/report/topics.h"
#include "output/results/ledger.h"
#include "output/results/sorter.h"
#include "parsers/dns/protocol.h"
#include "parsers/memory.h"

struct census {
    struct report *report;
    struct fault *fault;
    struct ledger *ledger;
    struct sorter *notes;
    struct buffer note;
    struct scores scores;
    struct buffer item; /* The name or owner that is being counted. */
};

/* A word that nobody uses is a result too, so these always get a line. */
static void mark_fixed_words(struct scores *scores, size_t section)
{
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        scores_mark(scores, section, TOPIC_OUTCOMES, outcome_words.names[outcome], 0);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        scores_mark(scores, section, TOPIC_TAGS, caa_tag_name(tag), 0);
    for (enum policy policy = 0; policy < POLICY_ERROR; policy++)
        scores_mark(scores, section, TOPIC_POLICIES, policy_words.names[policy], 0);
}

struct census *census_create(struct report *report, struct fault *fault)
{
    struct census *census = memory_new(1, sizeof *census);
    census->report = report;
    census->fault = fault;
    census->ledger = ledger_create(fault);
    census->notes = sorter_create(SORTER_MEMORY, fault);
    census->scores.tally = tally_create(fault);
    for (size_t section = 0; section < SECTION_COUNT; section++)
        mark_fixed_words(&census->scores, section);
    return census;
}

void census_destroy(struct census *census)
{
    ledger_destroy(census->ledger);
    sorter_destroy(census->notes);
    scores_free(&census->scores);
    buffer_free(&census->note);
    buffer_free(&census->item);
    free(census);
}

void census_add(struct census *census, const struct result *result)
{
    struct report *report = census->report;
    time_t time = result->checked_at;
    if (time > 0 && (report->first_checked_at == 0 || time < report->first_checked_at))
        report->first_checked_at = time;
    if (time > report->last_checked_at)
        report->last_checked_at = time;

    report->rows++;
    ledger_add(census->ledger, result);
    if (result_is_invalid(result)) {
        report->invalid_rows++;
        tally_next_item(census->scores.tally);
        scores_mark(&census->scores, SECTION_ALL, TOPIC_INVALID, result->reason,
                    1U << COLUMN_TOTAL);
    }
}

static void begin_item(struct census *census, struct span name)
{
    census->item.size = 0;
    buffer_put(&census->item, name);
    tally_next_item(census->scores.tally);
}

/* Where a name's records were found. */
static enum column origin_of(const struct result *result)
{
    if (result->alias.size > 0)
        return COLUMN_ALIASED;
    return span_equal(result->owner, result->name) ? COLUMN_OWN : COLUMN_INHERITED;
}

static enum outcome outcome_of(const struct ledger_entry *entry)
{
    static const enum outcome by_origin[] = {[COLUMN_OWN] = OUTCOME_OWN,
                                             [COLUMN_ALIASED] = OUTCOME_ALIASED,
                                             [COLUMN_INHERITED] = OUTCOME_INHERITED};
    const struct result *result = &entry->result;
    bool covered = result->records.size > 0;
    if (entry->failed)
        return OUTCOME_FAILED;
    if (span_is(result->rcode, rcode_name(RCODE_NXDOMAIN)))
        return covered ? OUTCOME_NXDOMAIN_COVERED : OUTCOME_NXDOMAIN;
    return covered ? by_origin[origin_of(result)] : OUTCOME_NO_CAA;
}

static unsigned columns_of(const struct result *result)
{
    unsigned columns = 1U << COLUMN_TOTAL;
    struct caa_record record;
    for (struct span rrset = result->records; caa_next(&rrset, &record);)
        columns |= span_equal(record.tag, result->property) ? 1U << COLUMN_WITH_PROPERTY : 0;
    return result->records.size > 0 ? columns | 1U << origin_of(result) : columns;
}

/* For an address it is in-addr.arpa or ip6.arpa, which tells IPv4 from IPv6. */
static struct span top_level_domain(struct span name, size_t section)
{
    size_t start = name.size;
    for (int dots = section == REQUEST_IP ? 2 : 1; start > 0; start--)
        if (name.data[start - 1] == '.' && --dots == 0)
            break;
    return span_skip(name, start);
}

/* The records count for their owner among all names, and in `section`. */
static void note_publisher(struct census *census, const struct result *result, size_t section)
{
    struct buffer *note = &census->note;
    note->size = 0;
    sorter_put_text(note, result->owner);
    buffer_put_char(note, (char)section);
    buffer_put_char(note, (char)(origin_of(result) == COLUMN_ALIASED));
    sorter_put_text(note, result->findings);
    buffer_put(note, result->records);
    sorter_add(census->notes, buffer_span(note));
}

static void count_in_base(struct scores *scores, size_t section, const struct result *result,
                          unsigned columns)
{
    scores_mark(scores, section, TOPIC_POLICIES, result->policy, columns);
    scores_mark(scores, section, TOPIC_REASONS, result->reason, columns);
    if (result->decision.size > 0)
        scores_mark(scores, section, TOPIC_DECISIONS, result->decision, columns);
    scores_mark(scores, section, TOPIC_DNSSEC, result->dnssec, columns);
    scores_mark(scores, section, TOPIC_TLDS, top_level_domain(result->name, section), columns);
    scores_mark_records(scores, section, result->records, result->findings, columns);
}

static void count_request(struct census *census, const struct result *result, enum outcome outcome)
{
    struct scores *scores = &census->scores;
    size_t section = vocabulary_find(&request_words, result->request);
    unsigned columns = columns_of(result);
    scores_mark(scores, section, TOPIC_OUTCOMES, outcome_words.names[outcome], columns);
    if (outcome == OUTCOME_FAILED) {
        scores_mark(scores, section, TOPIC_FAILURES, result->reason, columns);
        return;
    }
    scores_mark(scores, SECTION_ALL, TOPIC_POLICIES, result->policy, columns);
    scores_mark_records(scores, SECTION_ALL, result->records, result->findings, columns);

    bool in_base = outcome_is_in_base(outcome, section);
    if (in_base)
        count_in_base(scores, section, result, columns);
    if (result->records.size > 0)
        note_publisher(census, result, in_base ? section : SECTION_ALL);
}

static void count_names(struct census *census)
{
    for (const struct ledger_entry *entry = ledger_next(census->ledger); entry;) {
        enum outcome best = OUTCOME_FAILED;
        bool conflicted = false;
        begin_item(census, entry->result.name);
        do {
            enum outcome outcome = outcome_of(entry);
            count_request(census, &entry->result, outcome);
            best = outcome < best ? outcome : best;
            conflicted |= entry->conflicted;
            entry = ledger_next(census->ledger);
        } while (entry && span_equal(entry->result.name, buffer_span(&census->item)));
        scores_mark(&census->scores, SECTION_ALL, TOPIC_OUTCOMES, outcome_words.names[best],
                    1U << COLUMN_TOTAL);
        census->report->conflicts += conflicted;
    }
}

static void count_publishers(struct census *census)
{
    begin_item(census, SPAN(""));
    for (struct span note; sorter_next(census->notes, &note);) {
        struct cursor in = cursor_over(note);
        struct span owner = sorter_take_text(&in);
        size_t section = cursor_u8(&in);
        unsigned columns =
            1U << COLUMN_PUBLISHERS | (cursor_u8(&in) ? 1U << COLUMN_ALIAS_PUBLISHERS : 0);
        struct span findings = sorter_take_text(&in);
        if (!span_equal(owner, buffer_span(&census->item)))
            begin_item(census, owner);
        scores_mark_records(&census->scores, SECTION_ALL, in.rest, findings, columns);
        scores_mark_records(&census->scores, section, in.rest, findings, columns);
    }
}

bool census_finish(struct census *census)
{
    count_names(census);
    count_publishers(census);
    scores_collect(&census->scores, census->report);
    return !census->fault->kind;
}
