/* Results in JSON Lines or in one JSON array: the reverse of output/json.c. */
#include "output/results/intake.h"
#include "output/results/json_cursor.h"
#include "parsers/caa/text_parse.h"
#include "parsers/input/json_split.h"

struct json_intake {
    struct intake *intake;
    struct json_cursor json;
    struct buffer findings;
};

/* False if it is sound JSON but no CAA record. */
static bool take_record(struct json_cursor *json, struct buffer *rrset)
{
    struct span key, flags = SPAN_NONE, tag = SPAN_NONE, value = SPAN_NONE;
    for (json_cursor_enter(json, '{'); json_cursor_member(json, &key);) {
        if (span_is(key, "flags"))
            flags = json_cursor_literal(json);
        else if (span_is(key, "tag"))
            tag = json_cursor_string(json);
        else if (span_is(key, "value"))
            value = json_cursor_string(json);
        else
            json_cursor_skip(json);
    }
    return value.data && caa_parse_record(rrset, flags, tag, value);
}

static bool take_records(struct json_cursor *json, struct buffer *rrset)
{
    bool valid = true;
    if (!json_cursor_null(json))
        for (json_cursor_enter(json, '['); json_cursor_element(json);)
            valid &= take_record(json, rrset);
    return valid;
}

/* As CSV has it: split by spaces. */
static struct span take_list(struct json_cursor *json, struct buffer *words)
{
    words->size = 0;
    if (!json_cursor_null(json)) {
        for (json_cursor_enter(json, '['); json_cursor_element(json);) {
            buffer_put_string(words, words->size > 0 ? " " : "");
            buffer_put(words, json_cursor_string(json));
        }
    }
    return buffer_span(words);
}

static bool take_row(struct json_intake *state, const struct record *record)
{
    struct intake *intake = state->intake;
    struct json_cursor *json = &state->json;
    intake->line = record->line;
    if (record->too_long)
        return intake_refuse(intake, "the row is longer than any that scan writes");
    if (!span_starts_with(record->text, SPAN("{")))
        return intake_require(intake, 0);

    struct span key;
    unsigned present = 0;
    bool records_valid = true;
    intake->rrset.size = 0;
    json_cursor_start(json, record->text);
    json_cursor_enter(json, '{');
    for (enum row_field field = 0; json_cursor_member(json, &key); field++) {
        field = intake_field_named(key, field);
        present |= 1U << field;
        if (field == FIELD_RECORDS)
            records_valid &= take_records(json, &intake->rrset);
        else if (field == FIELD_FINDINGS)
            intake->cells[field] = take_list(json, &state->findings);
        else if (intake_needs(field))
            intake->cells[field] = json_cursor_string(json);
        else
            json_cursor_skip(json);
    }
    if (!cursor_ok(&json->in) || json->in.rest.size > 0)
        return intake_refuse(intake, "the row is not JSON as scan writes it");
    if (!intake_require(intake, present))
        return false;
    return records_valid ? intake_end_row(intake)
                         : intake_refuse(intake, "the records cannot be read");
}

void intake_json(struct intake *intake)
{
    struct json_intake state = {.intake = intake};
    struct json_splitter splitter = {.limit = RESULT_ROW_MAX};
    struct record record;
    intake->cells[FIELD_RECORDS] = SPAN_NONE; /* An earlier member may have been CSV. */
    for (bool more = true; more && !intake->fault->kind;) {
        more = intake_fill(intake);
        enum split split = more ? json_split_next(&splitter, &intake->bytes, &record)
                                : json_split_finish(&splitter, &record);
        intake->line = splitter.lines + 1;
        if (split == SPLIT_RECORD)
            take_row(&state, &record);
        else if (split == SPLIT_BROKEN)
            intake_refuse(intake, splitter.problem);
    }
    json_split_free(&splitter);
    buffer_free(&state.json.unescaped);
    buffer_free(&state.findings);
}
